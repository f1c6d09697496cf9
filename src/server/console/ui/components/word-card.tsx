import type { TicketView } from '../../../../operations/console/views.js';
import { visible } from '../../../../output/invisible.js';
import { time } from '../format.js';

const KINDS = { question: 'A question', message: 'A message', network: 'A request for a host' };

/** A model's message, or what it asked with what came of it. */
export function WordCard({ ticket }: { ticket: TicketView }) {
  const { ticket: number, to_owner, input, output, status, note, key, started_at } = ticket;
  return (
    <article class="ticket word" aria-label={`Ticket ${number}`}>
      <p class="hint">
        #{number} · {KINDS[to_owner ?? 'message']} from {key ?? 'the model'} ·{' '}
        <time dateTime={started_at}>{time(started_at)}</time>
      </p>
      <p class="said">{visible(input.replace(/^\S+ /, ''))}</p>
      {output && (
        <p class="said">
          <strong>Answer:</strong> {output.trimEnd()}
        </p>
      )}
      {status !== 'done' && <p class="hint">{note || status.replace('_', ' ')}</p>}
    </article>
  );
}
