import { useEffect, useRef } from 'preact/hooks';
import type { Identity } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { useAction } from '../hooks.js';
import { Problem } from './problem.js';

export interface Draft {
  text: string;
  isMessage?: boolean;
  /** For a command that was taken from a ticket: where that ran. */
  host?: string | undefined;
}

interface Props {
  me: Identity;
  session: string;
  draft: Draft;
  onChange(draft: Draft): void;
  onSent(): void;
}

/** One box for a command or for a message. Enter sends, and Shift+Enter starts another line. */
export function Composer({ me, session, draft, onChange, onSent }: Props) {
  const { busy, error, run } = useAction();
  const field = useRef<HTMLTextAreaElement>(null);
  const { text, host, isMessage = false } = draft;
  useEffect(() => {
    if (host) field.current?.focus();
  }, [host, draft]);
  const send = (event: Event) => {
    event.preventDefault();
    if (!text.trim()) return;
    run(async () => {
      await (isMessage ? call('message', { session, text }) : call('shell', { session, cmd: text, host, wait: 0 }));
      if (field.current?.value === text) onChange({ text: '', isMessage });
      onSent();
    });
  };
  const label = isMessage ? 'Message for the model' : 'Command';
  return (
    <form class="composer" onSubmit={send}>
      <Problem text={error} />
      {me.role === 'owner' && (
        <fieldset class="switch" aria-label="What to send">
          {['Command', 'Message'].map((name, index) => (
            <button
              key={name}
              type="button"
              aria-pressed={isMessage === (index === 1)}
              onClick={() => onChange({ text, isMessage: index === 1 })}
            >
              {name}
            </button>
          ))}
        </fieldset>
      )}
      <textarea
        ref={field}
        class={isMessage ? '' : 'mono'}
        aria-label={label}
        placeholder={isMessage ? 'Goes with its next reply' : 'Run in this session'}
        rows={Math.min(text.split('\n').length, 8)}
        spellcheck={isMessage}
        autocapitalize={isMessage ? 'sentences' : 'off'}
        value={text}
        onInput={({ currentTarget: { value } }) => onChange({ isMessage, text: value, host: value ? host : undefined })}
        onKeyDown={(event) => event.key === 'Enter' && !event.shiftKey && !event.isComposing && send(event)}
      />
      <button type="submit" class="primary" disabled={busy}>
        {isMessage ? 'Send' : host ? `Run on ${host}, as ${me.name}` : 'Run'}
      </button>
    </form>
  );
}
