import type { SessionView } from '../../../operations/console/views.js';

export const STATES = ['idle', 'open', 'running', 'waiting'] as const;

/** `open` has a terminal at rest, and `waiting` needs a person. */
export type State = (typeof STATES)[number];

export interface Row {
  session: SessionView;
  depth: number;
  /** The most urgent of its own and all below it. */
  state: State;
  /** How many things wait for a person, here and below. */
  waiting: number;
  /** How many sessions are below it. */
  below: number;
  expanded: boolean;
  pinned: boolean;
}

export interface TreeChoices {
  filter: string;
  collapsed: string[];
  pinned: string[];
}

const byName = new Intl.Collator([], { numeric: true }).compare;

export function waitingIn({ awaiting_approval, awaiting_answer = [], terminals }: SessionView): number {
  return (
    awaiting_approval.length +
    awaiting_answer.length +
    terminals.filter(({ state }) => state === 'waiting_for_secret').length
  );
}

export function stateOf(session: SessionView): State {
  if (waitingIn(session) > 0) return 'waiting';
  if (session.running.length > 0 || session.terminals.some(({ state }) => state === 'running')) return 'running';
  return session.terminals.length > 0 ? 'open' : 'idle';
}

/** The rows to show, in order. A pinned session comes first, and so do those above it. A filter opens what it finds. */
export function treeRows(sessions: Map<string, SessionView>, { filter, collapsed, pinned }: TreeChoices): Row[] {
  const children = childrenOf(sessions);
  const wanted = filter.trim().toLowerCase();
  const build = (session: SessionView, depth: number): { rows: Row[]; own: Row; lifted: boolean } => {
    const below = (children.get(session.name) ?? []).map((child) => build(child, depth + 1));
    const own: Row = {
      session,
      depth,
      state: STATES[
        Math.max(...[stateOf(session), ...below.map(({ own }) => own.state)].map((state) => STATES.indexOf(state)))
      ] as State,
      waiting: below.reduce((sum, { own }) => sum + own.waiting, waitingIn(session)),
      below: below.reduce((sum, { own }) => sum + own.below + 1, 0),
      expanded: wanted !== '' || !collapsed.includes(session.name),
      pinned: pinned.includes(session.name),
    };
    const rows = own.expanded ? flatten(below) : [];
    const text = [session.name, session.role, session.summary, session.status, session.host, stateOf(session)]
      .join('\n')
      .toLowerCase();
    const shown = rows.length > 0 || text.includes(wanted);
    return { rows: shown ? [own, ...rows] : [], own, lifted: own.pinned || below.some(({ lifted }) => lifted) };
  };
  const flatten = (trees: ReturnType<typeof build>[]) =>
    trees.toSorted((a, b) => Number(b.lifted) - Number(a.lifted)).flatMap(({ rows }) => rows);
  return flatten((children.get(null) ?? []).map((session) => build(session, 0)));
}

/** The row that Enter in the filter opens: by its whole name, else by a part of it, else by anything. */
export function bestMatch(rows: Row[], filter: string): Row | undefined {
  const wanted = filter.trim().toLowerCase();
  return (
    rows.find(({ session }) => session.name === filter.trim()) ??
    rows.find(({ session }) => session.name.toLowerCase() === wanted) ??
    rows.find(({ session }) => session.name.toLowerCase().includes(wanted)) ??
    // The rows above a match only lead to it.
    rows.find(({ depth }, index) => (rows[index + 1]?.depth ?? 0) <= depth)
  );
}

/** The session itself and all below it. */
export function subtree(sessions: Map<string, SessionView>, name: string): Set<string> {
  const children = childrenOf(sessions);
  const names = new Set([name]);
  for (const above of names) for (const child of children.get(above) ?? []) names.add(child.name);
  return names;
}

/** One whose parent is gone or hidden stands at the top, and so does one in a circle that edited files have made. */
function childrenOf(sessions: Map<string, SessionView>): Map<string | null, SessionView[]> {
  const children = new Map<string | null, SessionView[]>();
  for (const session of [...sessions.values()].sort((a, b) => byName(a.name, b.name))) {
    const above = new Set<SessionView>();
    for (
      let each = sessions.get(session.parent ?? '');
      each && !above.has(each);
      each = sessions.get(each.parent ?? '')
    )
      above.add(each);
    const parent = above.size === 0 || above.has(session) ? null : session.parent;
    if (!children.get(parent)?.push(session)) children.set(parent, [session]);
  }
  return children;
}
