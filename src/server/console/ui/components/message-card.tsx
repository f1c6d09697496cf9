import type { MessageView } from '../../../../operations/console/views.js';
import { time } from '../format.js';

export function MessageCard({ message: { text, sent_at, delivered_at } }: { message: MessageView }) {
  return (
    <article class="message" aria-label="Message from the owner">
      <p>{text}</p>
      <p class="hint">
        Owner, {time(sent_at)} · {delivered_at ? `delivered ${time(delivered_at)}` : "goes with the model's next reply"}
      </p>
    </article>
  );
}
