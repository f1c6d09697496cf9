import type { AllowanceView } from '../../../../operations/console/views.js';
import { visible } from '../../../../output/invisible.js';
import { call } from '../api.js';
import { FOR_GOOD, time } from '../format.js';
import { useAction, useNow } from '../hooks.js';
import { Problem } from './problem.js';

/** The rules that are allowed for a while. */
export function Allowances({ all }: { all: AllowanceView[] }) {
  const { busy, error, run } = useAction(String(all.length));
  const now = useNow(all.length > 0);
  const allowances = all.filter(({ expires_at }) => expires_at > now);
  if (allowances.length === 0) return null;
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
                {expires_at === FOR_GOOD ? 'for good' : `until ${time(expires_at)}`} · {visible(reason)}
              </p>
            </div>
            <button
              type="button"
              aria-label={`End ${rule} for ${key}`}
              disabled={busy}
              onClick={() => run(() => call('allowance_end', { allowance: id }))}
            >
              End
            </button>
          </li>
        ))}
      </ul>
    </section>
  );
}
