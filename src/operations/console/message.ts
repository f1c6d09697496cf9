import { z } from 'zod';
import { defineOwnerChange } from '../operation.js';
import * as p from '../parameters.js';
import { plainReply } from './plain-reply.js';

export const message = defineOwnerChange({
  name: 'message',
  summary: "Leaves a message for the model's next reply in a session.",
  parameters: z.object({
    session: p.session,
    text: p
      .word(4000)
      .refine((text) => text.trim() !== '')
      .describe('The message, of up to 4000 characters.'),
  }),
  session: (input) => input.session,
  identity: (input) => [input.text],

  async act(input, { services: { sessions, mask } }) {
    const session = sessions.get(input.session);
    session.messages.add(mask(input.text.trim()), await session.tickets.numbers.highest());
    return {};
  },

  reply: async (_input, _call, receipt) => plainReply(receipt),
});
