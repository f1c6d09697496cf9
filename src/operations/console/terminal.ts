import { z } from 'zod';
import { defineChange, defineOwnerChange, defineQuery } from '../operation.js';
import * as p from '../parameters.js';
import { getTerminal, liveTerminal } from '../terminals/find-terminal.js';
import { target } from '../terminals/terminal-parameters.js';
import { plainReply } from './plain-reply.js';

// These two admit a socket, once each. A line in the audit log for every key would show how long a password is.

export const terminalWatch = defineQuery({
  name: 'terminal_watch',
  summary: "Admits the caller to a terminal's live output.",
  right: 'read',
  parameters: z.object(target),
  reply: async (input, call) => plainReply({ generation: getTerminal(call, input).folder.generation }),
});

export const terminalType = defineChange({
  name: 'terminal_type',
  summary: "Admits the caller to a terminal's keyboard.",
  parameters: z.object(target),
  rawInput: true,
  session: (input) => input.session,
  identity: (input) => [input.terminal],
  act: async (input, call) => ({ generation: liveTerminal(call, input).folder.generation }),
  reply: async (_input, _call, receipt) => plainReply(receipt),
});

export const terminalControl = defineOwnerChange({
  name: 'terminal_control',
  summary: "Takes a terminal's keyboard from the model, or hands it back.",
  parameters: z.object({ ...target, take: p.flag.describe('true to take over, false to hand back.') }),
  session: (input) => input.session,
  identity: (input) => [input.terminal, input.take],

  async act(input, call) {
    call.trail.details.take = input.take;
    liveTerminal(call, input).takenOver = input.take;
    return { taken_over: input.take };
  },

  reply: async (_input, _call, receipt) => plainReply(receipt),
});
