import { z } from 'zod';
import { readMaskedChunks, withoutSecretStart } from '../../output/raw-output.js';
import { toAsciicast } from '../../terminal/store/recording.js';
import { defineQuery } from '../operation.js';
import { generation, nameOf, target } from './terminal-parameters.js';

const ASCIICAST = 'application/x-asciicast';

export const terminalRecording = defineQuery({
  name: 'terminal_recording',
  summary: "Gives a terminal's recording, as asciicast v2.",
  right: 'read',
  mediaType: ASCIICAST,
  parameters: z.object({ ...target, generation }),

  async reply(input, { services: { sessions, terminals, mask } }) {
    const { folder, live } = terminals.get(sessions.get(input.session), nameOf(input), input.generation);
    live?.pty.drain();
    const output = live ? withoutSecretStart(folder.output, mask) : folder.output;
    const bytes = toAsciicast(folder, readMaskedChunks(output, 0, output.bytes, mask));
    return { type: ASCIICAST, bytes, headers: {} };
  },
});
