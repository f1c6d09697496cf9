import type { Identity } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { useAction } from '../hooks.js';
import { hrefOf } from '../route.js';
import { Problem } from './problem.js';

export function Welcome({ me, count, missing }: { me: Identity; count: number; missing: string | undefined }) {
  const { busy, error, run } = useAction();
  const create = (event: SubmitEvent) => {
    event.preventDefault();
    const name = String(new FormData(event.target as HTMLFormElement).get('name')).trim();
    run(() => call('session', { name }).then(() => location.assign(hrefOf({ session: name }))));
  };
  return (
    <div class="page">
      <h1>{missing ? 'No such session' : count === 0 ? 'No sessions yet' : 'Choose a session'}</h1>
      <p class="hint">
        A session appears here as soon as a model sends its first command, and you see its work as it happens.
      </p>
      {me.role === 'owner' && (
        <section class="card">
          <h2>Start a model</h2>
          <p>Make a key for it. You get a prompt to paste into its chat.</p>
          <a class="button primary" href={hrefOf({ page: 'keys' })}>
            Make a key
          </a>
        </section>
      )}
      {me.role !== 'viewer' && (
        <form class="card" onSubmit={create}>
          <h2>Or run something yourself</h2>
          <div class="actions">
            <input name="name" aria-label="Session name" placeholder="Session name" autocapitalize="off" required />
            <button type="submit" disabled={busy}>
              Create session
            </button>
          </div>
          <Problem text={error} />
        </form>
      )}
      {count > 0 && (
        <p class="hint keys-hint">
          <kbd>/</kbd> filters the tree. In it, <kbd>↑</kbd> <kbd>↓</kbd> move, <kbd>←</kbd> <kbd>→</kbd> fold,{' '}
          <kbd>Enter</kbd> opens and <kbd>p</kbd> pins.
        </p>
      )}
    </div>
  );
}
