import { z } from 'zod';
import { readMaskedChunks, withoutSecretStart } from '../../output/raw-output.js';
import { toAsciicast } from '../../runners/terminal/store/recording.js';
import { getTerminal } from '../../work/terminal-access.js';
import { defineQuery, inSession } from '../operation.js';
import { generation, target } from './terminal-parameters.js';

const ASCIICAST = 'application/x-asciicast';

export const terminalRecording = defineQuery({
  name: 'terminal_recording',
  summary: "Gives a terminal's recording, as asciicast v2.",
  uses: ['sessions', 'terminals'],
  right: 'read',
  mediaType: ASCIICAST,
  parameters: z.object({ ...target, generation }),
  target: inSession,

  async reply(input, context) {
    const { mask } = context;
    const { folder, live } = getTerminal(context, input);
    await live?.look({ drain: true });
    const output = live ? withoutSecretStart(folder.output, mask) : folder.output;
    const bytes = toAsciicast(folder, readMaskedChunks(output, 0, output.bytes, mask));
    return { type: ASCIICAST, bytes, headers: {} };
  },
});
