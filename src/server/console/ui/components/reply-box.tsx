import { useState } from 'preact/hooks';
import type { MessageView } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { useAction } from '../hooks.js';
import { MessageCard } from './message-card.js';
import { Problem } from './problem.js';

/** Sends a message, and never a command. `sent` is what the owner has written since the ticket that is shown. */
export function ReplyBox({ session, sent }: { session: string; sent: MessageView[] }) {
  const [text, setText] = useState('');
  const { busy, error, run } = useAction();
  const send = (event: SubmitEvent) => {
    event.preventDefault();
    if (!text.trim()) return;
    run(async () => {
      await call('message', { session, text });
      setText((now) => (now === text ? '' : now));
    });
  };
  return (
    <>
      {sent.map((message, index) => (
        <MessageCard key={index} message={message} />
      ))}
      <form class="card" onSubmit={send}>
        <label>
          Reply to the model
          <textarea
            rows={2}
            placeholder="Goes with its next reply"
            value={text}
            onInput={(event) => setText(event.currentTarget.value)}
          />
        </label>
        <Problem text={error} />
        <button type="submit" class="primary" disabled={busy}>
          Send
        </button>
      </form>
    </>
  );
}
