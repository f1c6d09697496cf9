import { useEffect, useRef, useState } from 'preact/hooks';
import type { Identity, TerminalEvent, TerminalView } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { useAction } from '../hooks.js';
import { connect } from '../socket.js';
import { openScreen } from '../terminal/screen.js';
import { ConfirmButton } from './confirm-button.js';
import { Problem } from './problem.js';

/** Those that a phone's keyboard lacks. An arrow is the end of its sequence. */
const TOUCH_KEYS = {
  Esc: '\x1b',
  Tab: '\t',
  'Ctrl+C': '\x03',
  'Ctrl+D': '\x04',
  '←': 'D',
  '↓': 'B',
  '↑': 'A',
  '→': 'C',
};

export interface PaneProps {
  me: Identity;
  session: string;
  terminal: TerminalView;
}

export function LiveTerminal({ me, session, terminal: { name: terminal, state, program, taken_over } }: PaneProps) {
  const element = useRef<HTMLDivElement>(null);
  const bar = useRef<HTMLDivElement>(null);
  const secret = useRef<HTMLInputElement>(null);
  const keyboard = useRef({ type: (_text: string) => {}, press: (_key: string) => {}, focus: () => {} });
  const [problem, setProblem] = useState('');
  const { busy, error, run } = useAction();
  const mayType = me.role !== 'viewer';

  useEffect(() => {
    const screen = openScreen(element.current as HTMLElement);
    const { terminal: xterm } = screen;
    const connection = connect<TerminalEvent>(`terminal?${new URLSearchParams({ session, terminal })}`, {
      onOpen: () => setProblem(''),
      onDown: () => setProblem((said) => said || 'Reconnecting. Keys are not sent meanwhile.'),
      onEvent: (event) => (event.type === 'reset' ? screen.reset(event.cols, event.rows) : setProblem(event.message)),
      onBytes: (bytes) => xterm.write(bytes, () => connection.send({ drawn: bytes.length })),
    });
    const type = (text: string) => connection.send(new TextEncoder().encode(text));
    const press = (key: string) =>
      type(/[A-D]/.test(key) ? `\x1b${xterm.modes.applicationCursorKeysMode ? 'O' : '['}${key}` : key);
    keyboard.current = { type, press, focus: () => xterm.focus() };
    xterm.options.disableStdin = !mayType;
    xterm.onData(type);
    xterm.onBinary((text) => connection.send(Uint8Array.from(text, (character) => character.charCodeAt(0))));
    // Tab belongs to the program, so a keyboard needs another way out.
    xterm.attachCustomKeyEventHandler((event) => {
      if (event.ctrlKey && event.key === ']') bar.current?.focus();
      return mayType && !(event.ctrlKey && event.key === ']');
    });
    return () => {
      connection.close();
      screen.dispose();
    };
  }, [session, terminal, mayType]);

  // Not from under somebody who is typing elsewhere.
  useEffect(() => {
    if (state === 'waiting_for_secret' && !document.activeElement?.matches('input, textarea')) secret.current?.focus();
  }, [state]);

  const sendPassword = (event: SubmitEvent) => {
    event.preventDefault();
    const form = event.target as HTMLFormElement;
    keyboard.current.type(`${new FormData(form).get('secret')}\r`);
    form.reset();
    keyboard.current.focus();
  };
  return (
    <>
      <div ref={bar} class={`terminal-bar ${taken_over ? 'taken' : ''}`} tabIndex={-1}>
        <code>{program ?? 'shell'}</code>
        <span class="hint">
          {taken_over
            ? "The owner has the keyboard: the model's input is refused."
            : `${state.replaceAll('_', ' ')}${mayType ? ' · Ctrl+] leaves the screen' : ''}`}
        </span>
        {me.role === 'owner' && (
          <button
            type="button"
            class={taken_over ? 'primary' : ''}
            disabled={busy}
            onClick={() =>
              run(() =>
                call('terminal_control', { session, terminal, take: !taken_over }).then(
                  () => taken_over || keyboard.current.focus(),
                ),
              )
            }
          >
            {taken_over ? 'Hand back' : 'Take over'}
          </button>
        )}
        {mayType && (
          <ConfirmButton label="Close" onConfirm={() => run(() => call('terminal_close', { session, terminal }))} />
        )}
      </div>
      <Problem text={error || problem} />
      {mayType && state === 'waiting_for_secret' && (
        <form class="secret actions" onSubmit={sendPassword}>
          <input
            ref={secret}
            type="password"
            name="secret"
            aria-label="Password for the program"
            placeholder="The program asks for a password"
            autocomplete="off"
          />
          <button type="submit" class="primary">
            Enter
          </button>
        </form>
      )}
      <div ref={element} class="screen" />
      {mayType && (
        <div class="touch-keys">
          {Object.entries(TOUCH_KEYS).map(([name, key]) => (
            <button
              key={name}
              type="button"
              onPointerDown={(event) => event.preventDefault()}
              onClick={() => keyboard.current.press(key)}
            >
              {name}
            </button>
          ))}
        </div>
      )}
    </>
  );
}
