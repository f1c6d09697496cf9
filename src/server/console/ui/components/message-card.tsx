import type { MessageView } from '../../../../operations/console/views.js';
import { time } from '../format.js';

export function MessageCard({ message: { text, sent_at, delivered_at, key } }: { message: MessageView }) {
  const who = key === 'owner' ? 'HASH' : key;
  const state = delivered_at
    ? `delivered ${who ? `to ${who}, ` : ''}${time(delivered_at)}`
    : `goes with the next reply to ${who ?? 'any model'}`;
  return (
    <article class="message" aria-label="Message from the owner">
      <p>{text}</p>
      <p class="hint">
        Owner, {time(sent_at)} · {state}
      </p>
    </article>
  );
}
