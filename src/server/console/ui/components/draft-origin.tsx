import type { TicketView } from '../../../../operations/console/views.js';
import { duration } from '../format.js';
import { ExactText } from './exact-text.js';
import { Warning } from './warning.js';

/** Says where a command that was taken from a ticket will run. */
export function DraftOrigin({ ticket, onDiscard }: { ticket: TicketView; onDiscard(): void }) {
  const { ticket: number, started_in, host, timeout, sandboxed } = ticket;
  return (
    <div class="origin">
      <div class="actions">
        <p class="hint">
          From ticket {number}. Runs in {started_in ? <ExactText text={started_in} /> : "the session's directory"}
          {host && ` on ${host}`}
          {timeout ? `, for up to ${duration(timeout * 1000)}.` : '.'}
        </p>
        <button type="button" class="quiet" onClick={onDiscard}>
          Discard
        </button>
      </div>
      {sandboxed && (
        <Warning text="That ticket was confined to a sandbox. This runs outside it, with all your rights." />
      )}
    </div>
  );
}
