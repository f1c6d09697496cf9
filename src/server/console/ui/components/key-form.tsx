import { useState } from 'preact/hooks';
import { call } from '../api.js';
import { formValues, useAction } from '../hooks.js';
import { Problem } from './problem.js';
import { SandboxFields } from './sandbox-fields.js';

export interface NewKey {
  name: string;
  role: string;
  secret: string;
  /** What to know about its sandbox. */
  advice: string[];
  /** One that it may use. */
  session: string;
}

const OPTIONAL_FIELDS = [
  ['sessions', 'Sessions', 'all, or such as bot-*'],
  ['hosts', 'Hosts', 'all, or such as local,web*'],
  ['policy', 'Policy', 'open, guard, strict or a file'],
];

export function KeyForm({ onMade }: { onMade(key: NewKey): void }) {
  const [confined, setConfined] = useState(false);
  const { busy, error, run } = useAction();
  const submit = (event: SubmitEvent) => {
    event.preventDefault();
    const values = formValues(event);
    run(async () => onMade({ ...values, ...(await call<NewKey>('key_add', values)) }));
  };
  return (
    <form class="card" onSubmit={submit}>
      <h2>Make a key</h2>
      <div class="fields">
        <label>
          Name
          <input name="name" placeholder="such as bot" autocapitalize="off" required />
        </label>
        <label>
          Role
          <select name="role">
            <option value="agent">agent: runs commands</option>
            <option value="viewer">viewer: only watches</option>
          </select>
        </label>
        <label>
          Expires
          <input name="expires" defaultValue="7d" placeholder="never, or such as 12h" autocapitalize="off" />
        </label>
        {OPTIONAL_FIELDS.map(([name, label, placeholder]) => (
          <label key={name}>
            {label}
            <input name={name} placeholder={placeholder} autocapitalize="off" />
          </label>
        ))}
        <label>
          Sandbox
          <input
            name="sandbox"
            placeholder="a folder to confine it to"
            autocapitalize="off"
            onInput={(event) => setConfined(!!event.currentTarget.value.trim())}
          />
        </label>
      </div>
      {confined && <SandboxFields />}
      {!confined && <p class="hint">Without a sandbox, an agent's key can do all that the gateway's user can.</p>}
      <Problem text={error} />
      <button type="submit" class="primary" disabled={busy}>
        Make key
      </button>
    </form>
  );
}
