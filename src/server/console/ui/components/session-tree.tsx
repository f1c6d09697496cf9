import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Identity, SessionView } from '../../../../operations/console/views.js';
import { useStored, useWindowEvent } from '../hooks.js';
import { hrefOf } from '../route.js';
import { bestMatch, type Row, treeRows } from '../tree.js';
import { SessionRow } from './session-row.js';

// More are drawn as the list is scrolled, so a thousand sessions open as fast as a few.
const BATCH = 100;

interface Props {
  me: Identity;
  sessions: Map<string, SessionView>;
  current: string | undefined;
}

export function SessionTree({ me, sessions, current }: Props) {
  const [filter, setFilter] = useState('');
  const [collapsed, setCollapsed] = useStored<string[]>('collapsed', []);
  const [pinned, setPinned] = useStored<string[]>('pinned', []);
  const [limit, setLimit] = useState(BATCH);
  const rows = useMemo(() => treeRows(sessions, { filter, collapsed, pinned }), [sessions, filter, collapsed, pinned]);
  const open = rows.findIndex(({ session }) => session.name === current);
  const shown = rows.slice(0, Math.max(limit, open + BATCH / 2));
  const field = useRef<HTMLInputElement>(null);
  const list = useRef<HTMLDivElement>(null);
  const focusRow = (index: number) => (list.current?.children[index] as HTMLElement | undefined)?.focus();
  const toggled = (names: string[], { session: { name } }: Row) =>
    names.includes(name) ? names.filter((each) => each !== name) : [...names, name];

  useEffect(() => {
    list.current?.children[open]?.scrollIntoView({ block: 'nearest' });
  }, [current, open >= 0]);
  useWindowEvent('keydown', (event: KeyboardEvent) => {
    if (event.key !== '/' || (event.target as Element).closest('input, textarea, select')) return;
    event.preventDefault();
    field.current?.focus();
  });
  const onKey = (event: KeyboardEvent, row: Row, index: number) => {
    const fold = () => setCollapsed(toggled(collapsed, row));
    const actions: Record<string, () => void> = {
      ArrowDown: () => focusRow(index + 1),
      ArrowUp: () => (index > 0 ? focusRow(index - 1) : field.current?.focus()),
      Home: () => focusRow(0),
      End: () => focusRow(shown.length - 1),
      ArrowRight: () => row.below > 0 && (row.expanded ? focusRow(index + 1) : fold()),
      ArrowLeft: () =>
        row.below > 0 && row.expanded
          ? fold()
          : focusRow(rows.findIndex(({ session }) => session.name === row.session.parent)),
      Enter: () => location.assign(hrefOf({ session: row.session.name })),
      p: () => setPinned(toggled(pinned, row)),
    };
    if (!Object.hasOwn(actions, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]?.();
  };
  const onFilterKey = ({ key }: KeyboardEvent) => {
    const match = bestMatch(rows, filter);
    if (key === 'ArrowDown') focusRow(0);
    else if (key === 'Enter' && filter && match) location.assign(hrefOf({ session: match.session.name }));
  };
  return (
    <nav class="tree" aria-label="Sessions">
      <div class="tree-tools">
        <input
          ref={field}
          type="search"
          placeholder="Filter sessions"
          aria-label="Filter sessions"
          aria-keyshortcuts="/"
          value={filter}
          onInput={(event) => setFilter(event.currentTarget.value)}
          onKeyDown={onFilterKey}
        />
        {me.role !== 'viewer' && (
          <a class="button" href={hrefOf({ page: 'new' })}>
            New
          </a>
        )}
      </div>
      <div
        ref={list}
        role="tree"
        aria-label="Sessions"
        onScroll={({ currentTarget: { scrollTop, clientHeight, scrollHeight } }) =>
          scrollTop + 2 * clientHeight > scrollHeight && setLimit(shown.length + BATCH)
        }
      >
        {shown.map((row, index) => (
          <SessionRow
            key={row.session.name}
            row={row}
            current={row.session.name === current}
            tabStop={index === Math.max(0, open)}
            onKey={(event) => onKey(event, row, index)}
            onFold={() => setCollapsed(toggled(collapsed, row))}
            onPin={() => setPinned(toggled(pinned, row))}
          />
        ))}
      </div>
      <p class="hint">
        {filter
          ? `${rows.length} of ${sessions.size} sessions`
          : `${sessions.size} ${sessions.size === 1 ? 'session' : 'sessions'}`}
      </p>
    </nav>
  );
}
