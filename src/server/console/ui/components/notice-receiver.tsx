import type { ReceiverView, TestResult } from '../../../../operations/console/notice-views.js';
import { time } from '../format.js';
import { Problem } from './problem.js';

interface Props {
  receiver: ReceiverView;
  format: string;
  tested: TestResult | undefined;
}

export function NoticeReceiver({ receiver, format, tested }: Props) {
  const { name, failing, delivered_at, next_at, pending, titles, failures } = receiver;
  return (
    <section class="card" aria-label={name}>
      <h2>
        {name} {name === 'NOTIFY_URL' && <span class="badge">{format}</span>}{' '}
        {failing && <span class="badge failed">failing</span>}
      </h2>
      <p class="hint">{delivered_at ? `Last delivered: ${time(delivered_at)}` : 'Nothing has been delivered yet.'}</p>
      {tested && !tested.problem && <p role="status">The test notice was delivered.</p>}
      {tested?.problem && <Problem text={`The test notice failed. ${tested.problem}`} />}
      {pending > 0 && (
        <>
          <h3>
            {pending} pending {next_at && <span class="hint">· next attempt {time(next_at)}</span>}
          </h3>
          <ul aria-label="Pending">
            {titles.map((title, index) => (
              <li key={index}>{title}</li>
            ))}
            {pending > titles.length && <li class="hint">and {pending - titles.length} more</li>}
          </ul>
        </>
      )}
      {failures.length > 0 && (
        <>
          <h3>Recent failures</h3>
          <ul aria-label="Recent failures">
            {failures.map(({ at, reason, times, lost }) => (
              <li key={at}>
                {reason}
                <p class="hint">
                  {time(at)}
                  {times > 1 && ` · ${times} times`}
                  {lost > 0 && ` · ${lost} ${lost === 1 ? 'notice' : 'notices'} given up`}
                </p>
              </li>
            ))}
          </ul>
        </>
      )}
    </section>
  );
}
