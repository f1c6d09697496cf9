import { useState } from 'preact/hooks';
import type { ApprovalView } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { time } from '../format.js';
import { useAction, useArmed } from '../hooks.js';
import { hrefOf } from '../route.js';
import { ExactText } from './exact-text.js';
import { Problem } from './problem.js';

const ALLOW_SECONDS = { '15 minutes': 900, '1 hour': 3600, '8 hours': 28_800 };

export function ApprovalCard({ approval, position }: { approval: ApprovalView; position: string }) {
  const { id, session, ticket, command, stdin, key, cwd, host, rule, reason, expires_at } = approval;
  const [why, setWhy] = useState('');
  const [seconds, setSeconds] = useState(3600);
  const armed = useArmed(position);
  const { busy, error, run } = useAction();

  const decide = (approve: boolean, allow_seconds?: number) =>
    run(() => call('decide', { session, approval: id, approve, allow_seconds, reason: approve ? '' : why }));
  const lines = command.split('\n').length;
  const facts = {
    Key: key,
    Directory: cwd,
    Host: host ?? `${approval.sandboxed ? 'a sandbox on ' : ''}the gateway's machine`,
    Rule: `${rule}: ${reason}`,
    Expires: time(expires_at),
  };
  return (
    <article class="card approval" aria-label={`Approval of ticket ${ticket} in ${session}`}>
      <h2>
        Run this? <a href={hrefOf({ session })}>{session}</a> #{ticket}{' '}
        {lines > 1 && <span class="badge">{lines} lines</span>}
      </h2>
      <pre>
        <ExactText text={command} />
      </pre>
      {stdin !== null && (
        <>
          <h3>With this input</h3>
          <pre>
            <ExactText text={stdin} />
          </pre>
        </>
      )}
      <dl>
        {Object.entries(facts).map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{name === 'Directory' ? <ExactText text={value} /> : value}</dd>
          </div>
        ))}
      </dl>
      <div class="actions">
        <button type="button" class="primary" disabled={busy || !armed} onClick={() => decide(true)}>
          Approve
        </button>
        <button type="button" disabled={busy || !armed} onClick={() => decide(false)}>
          Deny
        </button>
        <input
          aria-label="Reason for denying"
          placeholder="Why not (optional)"
          value={why}
          onKeyDown={(event) => event.key === 'Enter' && why && decide(false)}
          onInput={(event) => setWhy(event.currentTarget.value)}
        />
      </div>
      {approval.allowable && (
        <div class="actions allow-rule">
          <button type="button" disabled={busy || !armed} onClick={() => decide(true, seconds)}>
            Run, and allow this rule
          </button>
          <select
            aria-label="How long to allow the rule"
            value={seconds}
            onChange={(event) => setSeconds(Number(event.currentTarget.value))}
          >
            {Object.entries(ALLOW_SECONDS).map(([text, value]) => (
              <option key={value} value={value}>
                for {text}
              </option>
            ))}
          </select>
        </div>
      )}
      {approval.allowable && <p class="hint">Allowing the rule does not run commands that wait already.</p>}
      <Problem text={error} />
    </article>
  );
}
