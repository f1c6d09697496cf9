import { useState } from 'preact/hooks';
import type { Identity, SessionView } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { useAction } from '../hooks.js';
import { ConfirmButton } from './confirm-button.js';
import { FileName } from './file-name.js';
import { Problem } from './problem.js';

const UNNAMED = {
  named: 'A folder is tracked.',
  default: 'No folder is chosen, so a command is tracked only in a git work tree or a sandbox.',
  off: 'No folder is tracked, so what commands change cannot be shown or undone.',
};

interface Props {
  me: Identity;
  session: SessionView;
  /** The workspace of its latest tracked ticket. */
  lastTracked: string | null;
}

/** Says which folder is the session's workspace, and sets it or turns it off. */
export function TrackedFolder({ me, session: { name, workspace, tracking, cwd }, lastTracked }: Props) {
  const [editing, setEditing] = useState(false);
  const [typed, setTyped] = useState<string>();
  const { busy, error, run } = useAction(`${editing} ${workspace}`);
  const folder = workspace ?? (tracking === 'default' ? lastTracked : null);
  const value = typed ?? folder ?? lastTracked ?? cwd ?? '';
  const track = (path: string) => run(() => call('session', { name, workspace: path }).then(() => setEditing(false)));
  const submit = (event: Event) => {
    event.preventDefault();
    track(value);
  };
  const mayChange = me.role !== 'viewer';
  return (
    <section class="tracked-folder" aria-label="Tracked folder">
      <div class="actions">
        <p>
          {folder ? (workspace ? 'Tracking ' : 'Last tracked by default: ') : UNNAMED[tracking]}
          {folder && <FileName path={folder} />}
        </p>
        {mayChange && folder && (
          <button type="button" aria-expanded={editing} onClick={() => setEditing(!editing)}>
            Change
          </button>
        )}
      </div>
      {mayChange && (editing || !folder) && (
        <form class="actions" onSubmit={submit}>
          <input
            aria-label="Folder to track"
            required
            spellcheck={false}
            autocapitalize="off"
            value={value}
            onInput={(event) => setTyped(event.currentTarget.value)}
          />
          <button type="submit" class="primary" disabled={busy}>
            Track
          </button>
          {tracking !== 'off' && <ConfirmButton label="Turn off" onConfirm={() => track('')} />}
        </form>
      )}
      <Problem text={error} />
    </section>
  );
}
