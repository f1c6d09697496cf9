import { useEffect, useRef, useState } from 'preact/hooks';
import type { TerminalView } from '../../../../operations/console/views.js';
import { noteAction } from '../double-press.js';
import type { TerminalLink } from '../terminal/link.js';

interface Props {
  link: TerminalLink;
  session: string;
  terminal: TerminalView;
}

/** A password belongs to the prompt at which it was begun. The box stays until it is sent, so its rest lands nowhere else. */
export function SecretBox({ link, session, terminal: { name, state, secret_prompt } }: Props) {
  const field = useRef<HTMLInputElement>(null);
  const [words, setWords] = useState('');
  const [begun, setBegun] = useState<{ id: string; words: string }>();
  const asks = state === 'waiting_for_secret';
  const prompt = begun ?? { id: secret_prompt ?? '', words };
  const gone = !asks || prompt.id !== (secret_prompt ?? '');

  useEffect(() => {
    if (!asks) return;
    const read = () => setWords(link.screen.prompt());
    read();
    // Not from under somebody who is typing elsewhere.
    if (!document.activeElement?.matches('input, textarea')) field.current?.focus();
    const listener = link.screen.terminal.onWriteParsed(read);
    return () => listener.dispose();
  }, [link, asks]);

  if (!asks && !begun) return null;
  const send = (event: SubmitEvent) => {
    event.preventDefault();
    link.sendSecret(field.current?.value ?? '', prompt.id);
    (event.target as HTMLFormElement).reset();
    setBegun(undefined);
    // After a refusal, a password that is typed again must not go to the screen.
    if (!gone) link.screen.terminal.focus();
  };
  const onInput = () => {
    link.clearProblem();
    setBegun(field.current?.value ? prompt : undefined);
  };
  return (
    <form class="secret actions" onSubmit={send}>
      <p class="asked">
        <span class="hint">
          {session} / {name} {gone ? 'no longer asks' : 'asks'}
        </span>{' '}
        <code>{prompt.words}</code>
      </p>
      <input
        ref={field}
        type="password"
        name="secret"
        aria-label="Password for the program"
        placeholder="Password"
        autocomplete="off"
        onInput={onInput}
      />
      <button type="submit" class="primary" onClick={noteAction}>
        Enter
      </button>
    </form>
  );
}
