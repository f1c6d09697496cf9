import { useState } from 'preact/hooks';
import { CopyBox } from './copy-box.js';

export function NoticeSetup() {
  // Anybody who knows an ntfy topic can read it, so the one that is offered cannot be guessed.
  const [topic] = useState(() => `shellgate-${crypto.getRandomValues(new Uint32Array(3)).join('')}`);
  return (
    <>
      <p>
        Notices are off. With them you hear of approvals, password prompts, a sandbox's requests for a host, questions
        and messages while you are away. Add one of these to <code>.env</code>, and start the gateway again.
      </p>
      <section class="card">
        <h2>On your phone, with ntfy</h2>
        <p class="hint">Subscribe to the same topic in the ntfy app.</p>
        <CopyBox label="Copy" text={`NOTIFY_URL=https://ntfy.sh/${topic}\nNOTIFY_FORMAT=ntfy`} />
      </section>
      <section class="card">
        <h2>In Slack or Discord</h2>
        <p class="hint">
          Make an incoming webhook for a channel. The format is <code>slack</code> or <code>discord</code>, or{' '}
          <code>json</code> for a server of your own.
        </p>
        <CopyBox label="Copy" text={'NOTIFY_URL=https://hooks.slack.com/services/…\nNOTIFY_FORMAT=slack'} />
      </section>
      <section class="card">
        <h2>With a program of your own</h2>
        <p class="hint">It gets each notice as JSON on stdin.</p>
        <CopyBox label="Copy" text="NOTIFY_COMMAND=~/bin/notify" />
      </section>
    </>
  );
}
