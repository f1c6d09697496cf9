import { hrefOf } from '../route.js';
import type { Row } from '../tree.js';

interface Props {
  row: Row;
  current: boolean;
  /** The tree is one stop for Tab, and arrows move within it. */
  tabStop: boolean;
  onKey(event: KeyboardEvent): void;
  onFold(): void;
  onPin(): void;
}

export function SessionRow({ row, current, tabStop, onKey, onFold, onPin }: Props) {
  const { session, depth, state, waiting, below, expanded, pinned } = row;
  const { name, role, host, summary, status, terminals } = session;
  const detail = summary ?? terminals.map((terminal) => terminal.program ?? terminal.name).join(', ');
  return (
    <div
      role="treeitem"
      class={`row ${state}`}
      style={{ '--depth': Math.min(depth, 8) }}
      tabIndex={tabStop ? 0 : -1}
      aria-label={`${name}, ${state}`}
      aria-level={depth + 1}
      aria-selected={current}
      aria-expanded={below > 0 ? expanded : undefined}
      onKeyDown={onKey}
    >
      <button
        type="button"
        class="fold"
        tabIndex={-1}
        disabled={below === 0}
        aria-label={`${expanded ? 'Collapse' : 'Expand'} ${name}`}
        onClick={onFold}
      />
      <a href={hrefOf({ session: name })} tabIndex={-1}>
        <span class="line">
          <span class={`dot ${state}`} title={state} />
          <bdi class="name">{name}</bdi>
          {role && <bdi class="role">{role}</bdi>}
          {host && <span class="badge">{host}</span>}
          {!expanded && below > 0 && <span class="role">+{below}</span>}
          {waiting > 0 && <span class="badge waiting">{waiting}</span>}
        </span>
        {status && <bdi class="summary agent-status">{status}</bdi>}
        {detail && <span class="summary">{detail}</span>}
      </a>
      <button
        type="button"
        class="pin"
        tabIndex={-1}
        aria-pressed={pinned}
        aria-label={`Pin ${name}`}
        title="Pin (p)"
        onClick={onPin}
      >
        {pinned ? '★' : '☆'}
      </button>
    </div>
  );
}
