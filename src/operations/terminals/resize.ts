import { z } from 'zod';
import { invalidParameter } from '../../base/errors.js';
import { SCREEN_FORMATS } from '../../replies/screen-reply.js';
import { AFTER_INPUT } from '../../runners/terminal/await-screen.js';
import { defineChange } from '../operation.js';
import { liveTerminal } from './find-terminal.js';
import { type InputReceipt, replyWithScreen } from './input-receipt.js';
import { nameOf, size, target, waiting } from './terminal-parameters.js';

const parameters = z.object({ ...target, ...size, ...waiting });

export const terminalResize = defineChange<z.infer<typeof parameters>, InputReceipt>({
  name: 'terminal_resize',
  summary: "Changes a terminal's size.",
  formats: SCREEN_FORMATS,
  parameters,
  harmless: true,
  session: (input) => input.session,
  identity: (input) => [nameOf(input), input.cols, input.rows],

  async act(input, call) {
    if (!input.cols && !input.rows) throw invalidParameter('cols', 'Send cols, rows or both.');
    const live = liveTerminal(call, input);
    live.checkOpen();
    const { cols, rows } = live.emulator.size;
    live.resize({ cols: input.cols ?? cols, rows: input.rows ?? rows });
    return { generation: live.folder.generation };
  },

  reply: replyWithScreen(AFTER_INPUT),
});
