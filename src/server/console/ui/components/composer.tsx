import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import type { Identity } from '../../../../operations/console/views.js';
import { callOnce } from '../call-once.js';
import { type Draft, draftIn, placeOf } from '../drafts.js';
import { useAction } from '../hooks.js';
import { DraftOrigin } from './draft-origin.js';
import { Problem } from './problem.js';

interface Props {
  me: Identity;
  session: string;
  draft: Draft;
  onChange(draft: Draft): void;
  onSent(): void;
}

/** One box for a command or for a message. Enter sends, and Shift+Enter starts another line. */
export function Composer({ me, session, draft, onChange, onSent }: Props) {
  const { text, isMessage = false } = draft;
  const from = isMessage ? undefined : draft.from;
  const { busy, error, run } = useAction(`${isMessage} ${from?.ticket}`);
  const field = useRef<HTMLTextAreaElement>(null);
  useEffect(() => {
    if (from) field.current?.focus();
  }, [from]);
  useLayoutEffect(() => fitToText(field.current as HTMLTextAreaElement), [text, isMessage, from]);
  const finish = () => onChange(draft.setAside ?? { text: '', isMessage });
  const send = (event: Event) => {
    event.preventDefault();
    if (!text.trim()) return;
    run(async () => {
      if (isMessage) await callOnce('message', { session, text });
      else await callOnce('shell', { session, cmd: text, ...(from && placeOf(from)), wait: 0 });
      if (draftIn(session).text === text) finish();
      onSent();
    });
  };
  const label = isMessage ? 'Message for the model' : 'Command';
  return (
    <form class="composer" onSubmit={send}>
      <Problem text={error} />
      {from && <DraftOrigin ticket={from} onDiscard={finish} />}
      {me.role === 'owner' && (
        <fieldset class="switch" aria-label="What to send">
          {['Command', 'Message'].map((name, index) => (
            <button
              key={name}
              type="button"
              aria-pressed={isMessage === (index === 1)}
              onClick={() => onChange({ ...draft, isMessage: index === 1 })}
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
        placeholder={isMessage ? 'To the model' : 'Run here'}
        rows={1}
        spellcheck={isMessage}
        autocapitalize={isMessage ? 'sentences' : 'off'}
        value={text}
        onInput={({ currentTarget: { value } }) => onChange({ ...draft, text: value })}
        onKeyDown={(event) => event.key === 'Enter' && !event.shiftKey && !event.isComposing && send(event)}
      />
      <button type="submit" class="primary" disabled={busy}>
        {isMessage ? 'Send' : 'Run'}
      </button>
    </form>
  );
}

/** Counts lines that wrap too. The style sheet sets the most that it grows to. */
function fitToText(field: HTMLTextAreaElement): void {
  field.style.height = '';
  if (field.value) field.style.height = `${field.scrollHeight + field.offsetHeight - field.clientHeight}px`;
}
