import { useLayoutEffect, useState } from 'preact/hooks';
import type { ApprovalView, Identity, Timeline } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { type Draft, draftFrom, draftIn, keepDraft } from '../drafts.js';
import { useAction } from '../hooks.js';
import type { FeedAction, Watched } from '../use-feed.js';
import { useListPosition } from '../use-list-position.js';
import { useSearch } from '../use-search.js';
import { Composer } from './composer.js';
import { MessageCard } from './message-card.js';
import { Problem } from './problem.js';
import { TicketCard } from './ticket-card.js';
import { WaitingCard } from './waiting-card.js';

interface Props {
  me: Identity;
  watched: Watched;
  approvals: ApprovalView[];
  dispatch(action: FeedAction): void;
}

export function TimelineView({ me, watched, approvals, dispatch }: Props) {
  const { name: session, messages } = watched;
  const [search, setSearch] = useState('');
  const { found, error: searchError, searchEarlier } = useSearch(session, search, watched.timeline.tickets);
  const [draft, showDraft] = useState(draftIn(session));
  const setDraft = (next: Draft) => {
    keepDraft(session, next);
    showDraft(next);
  };
  const { busy, error, run } = useAction();
  const { list, toEnd, stay, notePosition } = useListPosition();
  const { tickets, earlier } = found ?? watched.timeline;
  useLayoutEffect(toEnd, [search, !found]);
  // What has just been sent may not match the search.
  const showNewest = () => {
    setSearch('');
    toEnd();
  };
  const loadEarlier = async () => {
    stay();
    if (found) await searchEarlier();
    else
      dispatch({ type: 'earlier', session, timeline: await call<Timeline>('timeline', { session, before: earlier }) });
  };

  const first = earlier === null ? 0 : (tickets[0]?.ticket ?? 0) - 1;
  const entries = [
    ...tickets.flatMap((ticket) =>
      approvals.some((approval) => approval.ticket === ticket.ticket)
        ? []
        : {
            at: ticket.ticket,
            card: (
              <TicketCard
                key={`${found ? search : ''} ${ticket.ticket}`}
                {...{ me, session, ticket }}
                onEdit={() => setDraft(draftFrom(ticket, draft))}
                onRepeat={showNewest}
              />
            ),
          },
    ),
    ...messages.flatMap((message, index) =>
      found || message.after_ticket < first
        ? []
        : { at: message.after_ticket + 0.5, card: <MessageCard key={`message ${index}`} message={message} /> },
    ),
  ];
  return (
    <>
      <input
        class="search"
        type="search"
        aria-label="Search commands and output"
        placeholder="Search commands and output"
        maxLength={200}
        value={search}
        onInput={(event) => setSearch(event.currentTarget.value)}
      />
      <div ref={list} class="timeline" onScroll={notePosition}>
        {earlier !== null && (
          <button type="button" class="quiet more" disabled={busy} onClick={() => run(loadEarlier)}>
            {found ? `Search before ticket ${earlier}` : 'Earlier tickets'}
          </button>
        )}
        <Problem text={error || searchError} />
        {entries.sort((a, b) => a.at - b.at).map(({ card }) => card)}
        {entries.length + approvals.length === 0 && !searchError && (
          <p class="hint">{found ? 'Nothing found.' : 'No commands yet. They appear here as they run.'}</p>
        )}
      </div>
      {approvals.length > 0 && (
        <div class="approvals">
          {approvals.length > 1 && <p class="hint">{approvals.length} things wait for you here.</p>}
          {approvals.map((approval, position) => (
            <WaitingCard key={approval.id} approval={approval} position={`${position} of ${approvals.length}`} />
          ))}
        </div>
      )}
      {me.role !== 'viewer' && <Composer {...{ me, session, draft }} onChange={setDraft} onSent={showNewest} />}
    </>
  );
}
