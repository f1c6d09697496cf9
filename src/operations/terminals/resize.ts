import { z } from 'zod';
import { invalidParameter } from '../../base/errors.js';
import { SCREEN_FORMATS } from '../../replies/screen-reply.js';
import { AFTER_INPUT } from '../../runners/terminal/await-screen.js';
import { liveTerminal, nameOf } from '../../work/terminal-access.js';
import { defineChange, inSession } from '../operation.js';
import { FOR_SCREENS } from '../services.js';
import { replyWithScreen } from './input-receipt.js';
import { size, target, waiting } from './terminal-parameters.js';

export const terminalResize = defineChange({
  name: 'terminal_resize',
  summary: "Changes a terminal's size.",
  effect: 'manage',
  uses: FOR_SCREENS,
  formats: SCREEN_FORMATS,
  parameters: z.object({ ...target, ...size, ...waiting }),
  harmless: true,
  target: inSession,
  identity: (input) => [nameOf(input), input.cols, input.rows],

  async act(input, context) {
    if (!input.cols && !input.rows) throw invalidParameter('cols', 'Send cols, rows or both.');
    const live = liveTerminal(context, input);
    live.checkOpen();
    await live.resize({ cols: input.cols, rows: input.rows });
    return { generation: live.folder.generation };
  },

  reply: replyWithScreen(AFTER_INPUT),
});
