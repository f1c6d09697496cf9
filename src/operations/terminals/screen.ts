import { z } from 'zod';
import { parseBoolean } from '../../base/settings.js';
import { asString } from '../../base/strings.js';
import { SCREEN_FORMATS } from '../../replies/screen-reply.js';
import { NO_WAIT } from '../../runners/terminal/await-screen.js';
import { SCROLLBACK_LINES } from '../../runners/terminal/limits.js';
import { defineQuery, inSession } from '../operation.js';
import * as p from '../parameters.js';
import { FOR_SCREENS } from '../services.js';
import { awaitAndShow } from './input-receipt.js';
import { generation, target, waiting } from './terminal-parameters.js';

const lines = z.preprocess((value) => {
  const all = /^\d/.test(asString(value)) ? undefined : parseBoolean(asString(value));
  return all === undefined ? value : Number(all) * SCROLLBACK_LINES;
}, p.count());

export const terminalScreen = defineQuery({
  name: 'terminal_screen',
  summary: "Shows a terminal's screen.",
  uses: FOR_SCREENS,
  right: 'read',
  formats: SCREEN_FORMATS,
  parameters: z.object({
    ...target,
    scrollback: p.optional(
      lines,
      `How many lines from above the screen to show too, or true for all ${SCROLLBACK_LINES}.`,
    ),
    ...waiting,
    generation,
  }),
  target: inSession,
  reply: (input, context, format) => awaitAndShow(context, input, NO_WAIT, { format }),
});
