import { useEffect, useReducer, useRef } from 'preact/hooks';
import type { NoticesView } from '../../../operations/console/notice-views.js';
import type {
  AllowanceView,
  ApprovalView,
  FeedEvent,
  KeyView,
  MessageView,
  SessionView,
  TerminalView,
  Timeline,
} from '../../../operations/console/views.js';
import { type Connection, connect } from './socket.js';

// A page that is left open on a busy session keeps this many, and offers the rest as earlier ones.
const MAX_TICKETS = 300;

/** The session that the page shows. */
export interface Watched {
  name: string;
  timeline: Timeline;
  terminals: TerminalView[];
  messages: MessageView[];
}

export interface Feed {
  connected: boolean;
  /** Absent until the first list has come. */
  sessions?: Map<string, SessionView>;
  approvals: ApprovalView[];
  keys: KeyView[];
  allowances: AllowanceView[];
  notices?: NoticesView;
  watched?: Watched;
}

export type FeedAction = FeedEvent | { type: 'down' } | { type: 'earlier'; session: string; timeline: Timeline };

export function useFeed(watch: string | undefined): [Feed, (action: FeedAction) => void] {
  const [feed, dispatch] = useReducer(reduce, { connected: false, approvals: [], keys: [], allowances: [] });
  const connection = useRef<Connection | undefined>(undefined);
  const wanted = useRef(watch);
  wanted.current = watch;
  useEffect(() => {
    connection.current = connect<FeedEvent>('feed', {
      onOpen() {
        connection.current?.send({ watch: wanted.current });
        dispatchEvent(new Event('reconnected'));
      },
      onEvent: dispatch,
      onDown: () => dispatch({ type: 'down' }),
    });
    return connection.current.close;
  }, []);
  useEffect(() => connection.current?.send({ watch }), [watch]);
  return [feed, dispatch];
}

function reduce(feed: Feed, action: FeedAction): Feed {
  if (action.type === 'down') return { ...feed, connected: false };
  if (action.type === 'error') return feed;
  if (action.type === 'approvals') return { ...feed, approvals: action.approvals };
  if (action.type === 'access') return { ...feed, keys: action.keys, allowances: action.allowances };
  if (action.type === 'notices') return { ...feed, notices: action.notices };
  if (action.type === 'sessions') {
    const sessions = new Map(action.whole ? [] : feed.sessions);
    for (const name of action.removed) sessions.delete(name);
    for (const session of action.sessions) sessions.set(session.name, session);
    return { ...feed, connected: true, sessions };
  }
  const watched = feed.watched?.name === action.session ? feed.watched : undefined;
  if (action.type === 'timeline')
    return {
      ...feed,
      watched: {
        terminals: [],
        messages: [],
        ...watched,
        name: action.session,
        timeline: withEarlier(action.timeline, watched?.timeline),
      },
    };
  if (!watched) return feed;
  if (action.type === 'details')
    return { ...feed, watched: { ...watched, terminals: action.terminals, messages: action.messages } };

  const { tickets, earlier } = watched.timeline;
  const added = action.type === 'ticket' ? [action.ticket] : action.timeline.tickets;
  const all = [...new Map([...tickets, ...added].map((each) => [each.ticket, each])).values()].sort(
    (a, b) => a.ticket - b.ticket,
  );
  if (action.type === 'earlier')
    return { ...feed, watched: { ...watched, timeline: { tickets: all, earlier: action.timeline.earlier } } };
  const kept = all.slice(-Math.max(MAX_TICKETS, tickets.length));
  const timeline = { tickets: kept, earlier: kept.length < all.length ? (kept[0]?.ticket ?? null) : earlier };
  return { ...feed, watched: { ...watched, timeline } };
}

/** After a reconnect, keeps the earlier tickets that the reader has paged back to, if they lead up to the new ones. */
function withEarlier(fresh: Timeline, shown: Timeline | undefined): Timeline {
  const [first] = fresh.tickets;
  const index = shown?.tickets.findIndex(
    ({ ticket, started_at }) => ticket === first?.ticket && started_at === first.started_at,
  );
  const older = shown?.tickets.slice(0, Math.max(0, index ?? 0)) ?? [];
  // One that was unfinished may have ended unseen.
  if (!shown || older.length === 0 || older.some(({ status }) => /^(running|awaiting)/.test(status))) return fresh;
  return { tickets: [...older, ...fresh.tickets], earlier: shown.earlier };
}
