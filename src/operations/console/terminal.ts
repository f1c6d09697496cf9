import { z } from 'zod';
import { getTerminal, liveTerminal, requireKeyboard } from '../../work/terminal-access.js';
import { defineChange, defineQuery, inSession } from '../operation.js';
import * as p from '../parameters.js';
import { reportInput, typeInto } from '../terminals/input-receipt.js';
import { target } from '../terminals/terminal-parameters.js';
import { plainReply } from './plain-reply.js';

export const terminalWatch = defineQuery({
  name: 'terminal_watch',
  summary: "Admits the caller to a terminal's live output.",
  uses: ['sessions', 'terminals'],
  right: 'read',
  parameters: z.object(target),
  target: inSession,
  reply: async (input, context) => plainReply({ generation: getTerminal(context, input).folder.generation }),
});

export const terminalType = defineChange({
  name: 'terminal_type',
  summary: 'Types the keys that come as its upload.',
  effect: 'type',
  keepsRepeats: true,
  uses: ['sessions', 'terminals', 'typed'],
  parameters: z.object({
    ...target,
    prompt: z.string().max(64).optional().describe('The password prompt that the keys are for. No other gets them.'),
  }),
  target: inSession,
  identity: (input) => [input.terminal],
  async act(input, context) {
    const live = liveTerminal(context, input);
    const type = async (text: Buffer) => {
      if (input.prompt === undefined) return typeInto(context, live, { text }, undefined);
      requireKeyboard(context, live);
      await live.typeSecret(text, input.prompt);
      reportInput(context, live);
    };
    for await (const text of context.upload?.chunks ?? []) await live.withLock(() => type(text));
    return { generation: live.folder.generation };
  },
  reply: async (_input, _context, receipt) => plainReply(receipt),
});

export const terminalControl = defineChange({
  name: 'terminal_control',
  summary: "Takes a terminal's keyboard from the model, or hands it back.",
  right: 'owner',
  effect: 'manage',
  uses: ['sessions', 'terminals'],
  parameters: z.object({ ...target, take: p.flag.describe('true to take over, false to hand back.') }),
  target: inSession,
  identity: (input) => [input.terminal, input.take],

  async act(input, context) {
    context.audit.details.take = input.take;
    await liveTerminal(context, input).takeOver(input.take);
    return { taken_over: input.take };
  },

  reply: async (_input, _context, receipt) => plainReply(receipt),
});
