import type { ApprovalView } from '../../../../operations/console/views.js';
import { visible } from '../../../../output/invisible.js';
import { call } from '../api.js';
import { FOR_GOOD, time } from '../format.js';
import { useAction, useArmed } from '../hooks.js';
import { hrefOf } from '../route.js';
import { Problem } from './problem.js';

/** A sandbox's connection that waits for the owner. */
export function HostCard({ approval, position }: { approval: ApprovalView; position: string }) {
  const { id, session, ticket, key, command: destination, cwd, reason, expires_at } = approval;
  const { busy, error, run } = useAction();
  const disabled = !useArmed(position) || busy;
  const decide = (decision: object) => run(() => call('decide', { session, approval: id, ...decision }));
  return (
    <article class="card approval" aria-label={`Approval of ticket ${ticket} in ${session}`}>
      <h2>
        Let {key} reach this host? <a href={hrefOf({ session })}>{session}</a> #{ticket}
      </h2>
      <pre>{destination}</pre>
      <p class="said">{visible(reason)}</p>
      <p class="hint said">
        It could send that host anything in {visible(cwd)}. The request expires at {time(expires_at)}.
      </p>
      <div class="choices">
        <button type="button" class="primary" disabled={disabled} onClick={() => decide({ approve: true })}>
          Allow once
        </button>
        <button type="button" disabled={disabled} onClick={() => decide({ approve: true, allow_seconds: FOR_GOOD })}>
          Allow for good
        </button>
        <button type="button" disabled={disabled} onClick={() => decide({ approve: false })}>
          Deny
        </button>
      </div>
      <Problem text={error} />
    </article>
  );
}
