import { z } from 'zod';
import { addMessage } from '../../work/owner-inbox.js';
import { defineChange, inSession } from '../operation.js';
import { MAX_TEXT_CHARS, ownerText } from '../owner/owner-word.js';
import * as p from '../parameters.js';
import { plainReply } from './plain-reply.js';

export const message = defineChange({
  name: 'message',
  summary: "Leaves a message for the model's next reply in a session.",
  right: 'owner',
  effect: 'manage',
  uses: ['sessions', 'news'],
  parameters: z.object({
    session: p.session,
    text: ownerText.describe(`The message, of up to ${MAX_TEXT_CHARS} characters.`),
  }),
  keepsRepeats: true,
  target: inSession,
  identity: (input) => [input.text],

  async act(input, context) {
    await addMessage(context, context.sessions.get(input.session), input.text);
    return {};
  },

  reply: async (_input, _context, receipt) => plainReply(receipt),
});
