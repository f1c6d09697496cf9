import { useEffect, useState } from 'preact/hooks';
import type { ApprovalView } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { time } from '../format.js';
import { useAction } from '../hooks.js';
import { hrefOf } from '../route.js';
import { ExactText } from './exact-text.js';
import { Problem } from './problem.js';

// So that a click that was meant for something else does not land on a card that has just taken its place.
const ARM_MS = 600;

export function ApprovalCard({ approval, position }: { approval: ApprovalView; position: string }) {
  const { id, session, ticket, command, stdin, key, cwd, host, rule, reason, expires_at } = approval;
  const [why, setWhy] = useState('');
  const [armedAt, setArmedAt] = useState<string>();
  const { busy, error, run } = useAction();
  useEffect(() => {
    const timer = setTimeout(() => setArmedAt(position), ARM_MS);
    return () => clearTimeout(timer);
  }, [position]);
  const decide = (approve: boolean) =>
    run(() => call('decide', { session, approval: id, approve, reason: approve ? '' : why }));
  const lines = command.split('\n').length;
  const facts = {
    Key: key,
    Directory: cwd,
    Host: host ?? "the gateway's machine",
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
        <button type="button" class="primary" disabled={busy || armedAt !== position} onClick={() => decide(true)}>
          Approve
        </button>
        <button type="button" disabled={busy} onClick={() => decide(false)}>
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
      <Problem text={error} />
    </article>
  );
}
