import { useState } from 'preact/hooks';
import type { NoticesView, TestResult } from '../../../../operations/console/notice-views.js';
import { call } from '../api.js';
import { useAction } from '../hooks.js';

import { NoticeReceiver } from './notice-receiver.js';
import { NoticeSetup } from './notice-setup.js';
import { Problem } from './problem.js';
import { Warning } from './warning.js';

const LOOPBACK = /^(localhost|127\.[\d.]+|\[::1\])$/;

export function NoticesPage({ view }: { view: NoticesView | undefined }) {
  const [results, setResults] = useState<TestResult[]>([]);
  const { busy, error, run } = useAction();
  const test = async () => {
    setResults([]);
    setResults((await call<{ results: TestResult[] }>('notice_test')).results);
  };
  return (
    <div class="page notices">
      <h1>Notices</h1>
      {view?.receivers.length === 0 && <NoticeSetup />}
      {view && view.receivers.length > 0 && (
        <>
          <p class="hint">
            You are told of approvals, password prompts, a sandbox's requests for a host, questions and messages.{' '}
            {view.detail
              ? 'A notice has the masked command or text.'
              : 'A notice leaves out the command or text, unless you set NOTIFY_DETAIL=true.'}
          </p>
          {LOOPBACK.test(new URL(view.url).hostname) && (
            <Warning text={`Links lead to ${view.url}, which a phone cannot open. Set FQDN to the public address.`} />
          )}
          <div class="actions">
            <button type="button" class="primary" disabled={busy} onClick={() => run(test)}>
              {busy ? 'Sending…' : 'Send a test notice'}
            </button>
          </div>
          <Problem text={error} />
          {view.receivers.map((receiver) => (
            <NoticeReceiver
              key={receiver.name}
              receiver={receiver}
              format={view.format}
              tested={results.find(({ name }) => name === receiver.name)}
            />
          ))}
        </>
      )}
    </div>
  );
}
