import { useEffect, useState } from 'preact/hooks';
import type { AllowanceView } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { FOR_GOOD, time } from '../format.js';
import { useAction, useNow } from '../hooks.js';
import { Problem } from './problem.js';

/** The rules that are allowed for a while. They are read again when `version` changes. */
export function Allowances({ version }: { version: string }) {
  const [all, setAll] = useState<AllowanceView[]>([]);
  const { busy, error, run } = useAction();
  const load = async () => setAll((await call<{ allowances: AllowanceView[] }>('allowances')).allowances);
  useEffect(() => run(load), [version]);
  const now = useNow(all.length > 0);
  const allowances = all.filter(({ expires_at }) => expires_at > now);
  if (allowances.length === 0) return <Problem text={error} />;
  return (
    <section aria-label="Allowances">
      <h2>Allowed without asking</h2>
      <Problem text={error} />
      <ul class="keys">
        {allowances.map(({ id, key, rule, reason, expires_at }) => (
          <li key={id}>
            <div>
              <strong>{rule}</strong> <span class="badge">{key}</span>
              <p class="hint">
                {expires_at === FOR_GOOD ? 'for good' : `until ${time(expires_at)}`} · {reason}
              </p>
            </div>
            <button
              type="button"
              aria-label={`End ${rule} for ${key}`}
              disabled={busy}
              onClick={() => run(() => call('allowance_end', { allowance: id }).then(load))}
            >
              End
            </button>
          </li>
        ))}
      </ul>
    </section>
  );
}
