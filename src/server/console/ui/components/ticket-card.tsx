import type { Identity, TicketView } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { callOnce } from '../call-once.js';
import { placeOf } from '../drafts.js';
import { duration, time } from '../format.js';
import { useAction, useNow } from '../hooks.js';
import { hrefOf } from '../route.js';
import { DownloadLink } from './download-link.js';
import { ExactText } from './exact-text.js';
import { Problem } from './problem.js';
import { TicketFiles } from './ticket-files.js';
import { TicketOutput } from './ticket-output.js';
import { WordCard } from './word-card.js';

interface Props {
  me: Identity;
  session: string;
  ticket: TicketView;
  onEdit(): void;
  onRepeat(): void;
}

export function TicketCard(props: Props) {
  return props.ticket.to_owner ? <WordCard ticket={props.ticket} /> : <CommandCard {...props} />;
}

function CommandCard({ me, session, ticket, onEdit, onRepeat }: Props) {
  const { ticket: number, status, exit_code, input, again, host, terminal, key, note, started_at } = ticket;
  const running = status === 'running';
  const now = useNow(running);
  const { busy, error, run } = useAction(status);
  const ms = running ? Math.max(0, now - Date.parse(started_at)) : ticket.duration_ms;
  const tone = running
    ? 'running'
    : status === 'awaiting_approval'
      ? 'waiting'
      : status === 'done' && !exit_code
        ? 'ok'
        : 'failed';
  const result = status === 'done' && exit_code !== null ? `exit ${exit_code}` : status.replace('_', ' ');
  const repeat = () => {
    if (again === 'exact')
      run(() => callOnce('shell', { session, cmd: input, ...placeOf(ticket), wait: 0 }).then(onRepeat));
    else onEdit();
  };
  return (
    <article class={`ticket ${tone}`} aria-label={`Ticket ${number}`}>
      <header>
        <span class="number">{number}</span>
        <pre class="command" title={ticket.started_in ?? undefined}>
          <ExactText text={input} plainTabs />
        </pre>
        <div class="facts">
          <span class={`badge ${tone}`}>{result}</span>
          {ms !== null && status !== 'awaiting_approval' && <span>{duration(ms)}</span>}
          {host && <span class="badge">{host}</span>}
          {terminal && <a href={hrefOf({ session, terminal })}>in {terminal}</a>}
          {ticket.by_person && <span class="badge">typed by a person</span>}
          {key && <span>by {key}</span>}
          <time dateTime={started_at} title={ticket.cwd ?? undefined}>
            {time(started_at)}
          </time>
          {me.role !== 'viewer' && (running || status === 'awaiting_approval') && (
            <button
              type="button"
              class="quiet"
              disabled={busy}
              onClick={() => run(() => call('cancel', { session, ticket: number }))}
            >
              Cancel
            </button>
          )}
          {me.role !== 'viewer' && again && (
            <button type="button" class="quiet" disabled={busy} onClick={repeat}>
              {again === 'exact' ? 'Run again' : 'Edit and run'}
            </button>
          )}
          {ticket.output_bytes > 0 && <DownloadLink {...{ session, ticket, run }} />}
        </div>
      </header>
      {note && <p class="hint">{note}</p>}
      <Problem text={error} />
      {ticket.output && <TicketOutput session={session} ticket={ticket} />}
      {ticket.changes && <TicketFiles me={me} session={session} ticket={number} changes={ticket.changes} />}
    </article>
  );
}
