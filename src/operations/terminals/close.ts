import { z } from 'zod';
import { NO_WAIT } from '../../runners/terminal/await-screen.js';
import { defineChange } from '../operation.js';
import { getTerminal, requireKeyboard } from './find-terminal.js';
import { type InputReceipt, replyWithScreen } from './input-receipt.js';
import { nameOf, target } from './terminal-parameters.js';

export const terminalClose = defineChange({
  name: 'terminal_close',
  summary: 'Ends a terminal and all that it started.',
  parameters: z.object(target),
  urgent: true,
  session: (input) => input.session,
  identity: (input) => [nameOf(input)],

  act(input, call): Promise<InputReceipt> {
    const { sessions, terminals } = call.services;
    // In the session's turn, or a terminal that is opened meanwhile under this name would be ended too.
    return sessions.withLock(input.session, async () => {
      const terminal = getTerminal(call, input);
      requireKeyboard(call, terminal.live);
      const left = await terminals.close(terminal);
      const notes = left > 0 ? [`${left} of its processes could not be ended; they may belong to another user.`] : [];
      return { generation: terminal.folder.generation, notes };
    });
  },

  reply: replyWithScreen(NO_WAIT),
});
