import { useState } from 'preact/hooks';
import { sandboxExtras } from '../../../../base/sandbox-summary.js';
import type { AllowanceView, Identity, KeyView } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { modelPrompt, time } from '../format.js';
import { useAction } from '../hooks.js';
import { Allowances } from './allowances.js';
import { ConfirmButton } from './confirm-button.js';
import { CopyBox } from './copy-box.js';
import { KeyForm, type NewKey } from './key-form.js';
import { Problem } from './problem.js';
import { Warning } from './warning.js';

export function KeysPage({ me, keys, allowances }: { me: Identity; keys: KeyView[]; allowances: AllowanceView[] }) {
  const [made, setMade] = useState<NewKey>();
  const { error, run } = useAction(String(keys.length));
  return (
    <div class="page">
      <h1>Keys</h1>
      <Problem text={error} />
      <ul class="keys">
        {keys.map((key) => (
          <li key={key.name}>
            <div>
              <strong>{key.name}</strong> <span class="badge">{key.role}</span>
              <p class="hint">{limitsOf(key)}</p>
            </div>
            <ConfirmButton
              label="Revoke"
              about={key.name}
              onConfirm={() => run(() => call('key_revoke', { name: key.name }))}
            />
          </li>
        ))}
      </ul>
      <Allowances all={allowances} />
      {made ? (
        <section class="card" aria-label="New key">
          <h2>The key {made.name} is ready</h2>
          <p class="hint">It is stored hashed, and cannot be shown again.</p>
          {made.advice.map((text) => (
            <Warning key={text} text={text} />
          ))}
          <CopyBox label="Copy key" text={made.secret} />
          {made.role === 'agent' && (
            <CopyBox label="Copy prompt" text={modelPrompt(me.url, made.secret, made.session)} />
          )}
          <button type="button" onClick={() => setMade(undefined)}>
            Done
          </button>
        </section>
      ) : (
        <KeyForm onMade={setMade} />
      )}
    </div>
  );
}

function limitsOf({ sessions, hosts, expires_at, policy, sandbox, connector }: KeyView): string {
  return [
    connector &&
      `granted to “${connector.name}” at ${connector.host}${connector.connected ? '' : ', which is disconnected'}`,
    expires_at ? `${Date.parse(expires_at) > Date.now() ? 'expires' : 'expired'} ${time(expires_at)}` : 'never expires',
    sessions ? `sessions ${sessions.join(', ')}` : 'all sessions',
    hosts && `hosts ${hosts.join(', ')}`,
    policy && `policy ${policy}`,
    ...(sandbox ? [`sandbox ${sandbox.directory}`, ...sandboxExtras(sandbox)] : []),
  ]
    .filter(Boolean)
    .join(' · ');
}
