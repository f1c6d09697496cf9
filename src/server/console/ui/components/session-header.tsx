import { useState } from 'preact/hooks';
import type { Identity, SessionView } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { useAction } from '../hooks.js';
import { hrefOf } from '../route.js';
import { stateOf, subtree } from '../tree.js';
import { ConfirmButton } from './confirm-button.js';
import { Problem } from './problem.js';

export function SessionHeader({
  me,
  session,
  sessions,
}: {
  me: Identity;
  session: SessionView;
  sessions: Map<string, SessionView>;
}) {
  const { name, role, host, cwd, summary, status, parent } = session;
  const [moving, setMoving] = useState(false);
  const { error, run } = useAction(`${moving} ${stateOf(session)}`);
  const stop = (whole: boolean) => run(() => call('session_stop', { name, subtree: whole }));
  const move = (event: SubmitEvent) => {
    event.preventDefault();
    run(() =>
      call('session', { name, parent: new FormData(event.target as HTMLFormElement).get('parent') }).then(() =>
        setMoving(false),
      ),
    );
  };
  const own = moving ? subtree(sessions, name) : undefined;
  return (
    <header class="session-header">
      <div class="title">
        <a class="back button quiet" href={hrefOf({})} aria-label="Back to the sessions">
          ‹
        </a>
        <span class={`dot ${stateOf(session)}`} title={stateOf(session)} />
        <h1>{name}</h1>
        {role && <bdi class="role">{role}</bdi>}
        {host && <span class="badge">{host}</span>}
        <code class="cwd">{cwd}</code>
      </div>
      {me.role !== 'viewer' && (
        <div class="actions">
          <button type="button" aria-expanded={moving} onClick={() => setMoving(!moving)}>
            Move
          </button>
          <ConfirmButton label="Stop" onConfirm={() => stop(false)} />
          {[...sessions.values()].some((each) => each.parent === name) && (
            <ConfirmButton label="Stop subtree" onConfirm={() => stop(true)} />
          )}
        </div>
      )}
      {status && <p class="summary agent-status">{status}</p>}
      {summary && <p class="summary">{summary}</p>}
      {own && (
        <form class="actions wide" onSubmit={move}>
          <select name="parent" aria-label="Parent session">
            <option value="">At the top</option>
            {[...sessions.keys()]
              .filter((each) => !own.has(each))
              .map((each) => (
                <option key={each} value={each} selected={each === parent}>
                  Under {each}
                </option>
              ))}
          </select>
          <button type="submit">Move here</button>
        </form>
      )}
      <Problem text={error} />
    </header>
  );
}
