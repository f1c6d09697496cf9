import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { ApprovalView, Identity, Timeline } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { useAction, useWindowEvent } from '../hooks.js';
import type { FeedAction, Watched } from '../use-feed.js';
import { Composer, type Draft } from './composer.js';
import { MessageCard } from './message-card.js';
import { Problem } from './problem.js';
import { TicketCard } from './ticket-card.js';
import { WaitingCard } from './waiting-card.js';

const SEARCH_AFTER_MS = 250;
// Within this of the end, the list follows what is added.
const NEAR_END_PX = 40;

/** By session, so that a look elsewhere loses no draft, and does not turn a message into a command. */
export const drafts = new Map<string, Draft>();

interface Props {
  me: Identity;
  watched: Watched;
  approvals: ApprovalView[];
  dispatch(action: FeedAction): void;
}

export function TimelineView({ me, watched, approvals, dispatch }: Props) {
  const { name: session, messages } = watched;
  const [search, setSearch] = useState('');
  const [found, setFound] = useState<Timeline>();
  const [draft, showDraft] = useState<Draft>(drafts.get(session) ?? { text: '' });
  const setDraft = (next: Draft) => {
    drafts.set(session, next);
    showDraft(next);
  };
  const toEnd = () => list.current?.scrollTo(0, list.current.scrollHeight);
  const { busy, error, run } = useAction();
  const list = useRef<HTMLDivElement>(null);
  const following = useRef(true);
  const { tickets, earlier } = found ?? watched.timeline;

  useEffect(() => {
    let current = true;
    const ask = async () => {
      const result = search ? await call<Timeline>('timeline', { session, search }).catch(() => undefined) : undefined;
      following.current = true;
      if (current) setFound(result);
    };
    const timer = setTimeout(ask, search ? SEARCH_AFTER_MS : 0);
    return () => {
      current = false;
      clearTimeout(timer);
    };
  }, [session, search]);
  useLayoutEffect(() => {
    if (following.current) toEnd();
  });
  const notePosition = () => {
    const { scrollTop = 0, clientHeight = 0, scrollHeight = 0 } = list.current ?? {};
    following.current = scrollHeight - scrollTop - clientHeight < NEAR_END_PX;
  };
  // A diff moves the end away without a scroll, and the next ticket must not take its reader there.
  useWindowEvent('diffshown', notePosition);
  const loadEarlier = async () => {
    const timeline = await call<Timeline>('timeline', { session, before: earlier, search: found && search });
    following.current = false;
    if (found) setFound({ tickets: [...timeline.tickets, ...tickets], earlier: timeline.earlier });
    else dispatch({ type: 'earlier', session, timeline });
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
                key={`${!!found} ${ticket.ticket}`}
                {...{ me, session, ticket }}
                onEdit={setDraft}
                onRepeat={toEnd}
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
        <Problem text={error} />
        {entries.sort((a, b) => a.at - b.at).map(({ card }) => card)}
        {entries.length + approvals.length === 0 && (
          <p class="hint">{found ? 'Nothing found.' : 'No commands yet. They appear here as they run.'}</p>
        )}
      </div>
      {approvals.length > 0 && (
        <div class="approvals">
          {approvals.map((approval, position) => (
            <WaitingCard key={approval.id} approval={approval} position={`${position} of ${approvals.length}`} />
          ))}
        </div>
      )}
      {me.role !== 'viewer' && <Composer {...{ me, session, draft }} onChange={setDraft} onSent={toEnd} />}
    </>
  );
}
