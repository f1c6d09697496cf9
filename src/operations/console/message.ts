import { z } from 'zod';
import type { Session } from '../../store/sessions/session.js';
import { addresseeOf } from '../../work/addressee.js';
import { addMessage } from '../../work/owner-inbox.js';
import { type Context, defineChange, inSession } from '../operation.js';
import { MAX_TEXT_CHARS, ownerText } from '../owner/owner-word.js';
import * as p from '../parameters.js';
import { plainReply } from './plain-reply.js';
import type { MessageView } from './views.js';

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

export function messageViews({ keys }: Context<'keys'>, session: Session): MessageView[] {
  return session.messages.all.map((message) => {
    const { text, sent_at, after_ticket, delivered_at, delivered_to } = message;
    const key = delivered_at ? delivered_to : addresseeOf(message, keys)?.name;
    return { text, sent_at, after_ticket, delivered_at, key: key ?? null };
  });
}
