import { useEffect, useRef, useState } from 'preact/hooks';
import type { Identity, TerminalView } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { useAction } from '../hooks.js';
import { TerminalLink } from '../terminal/link.js';
import { openScreen } from '../terminal/screen.js';
import { ConfirmButton } from './confirm-button.js';
import { Problem } from './problem.js';
import { SecretBox } from './secret-box.js';
import { TouchKeys } from './touch-keys.js';

export interface PaneProps {
  me: Identity;
  session: string;
  terminal: TerminalView;
}

let justOpened: string | undefined;

/** Only a terminal that this page has opened takes the focus. One that is merely looked at must not catch stray keys. */
export function focusWhenShown(session: string, terminal: string): void {
  justOpened = `${session} ${terminal}`;
}

export function LiveTerminal({ me, session, terminal: view }: PaneProps) {
  const { name: terminal, state, program, taken_over } = view;
  const element = useRef<HTMLDivElement>(null);
  const bar = useRef<HTMLDivElement>(null);
  const [link, setLink] = useState<TerminalLink>();
  const [problem, setProblem] = useState('');
  const [control, setControl] = useState(false);
  const { busy, error, run } = useAction(`${state} ${taken_over}`);
  const mayType = me.role !== 'viewer';

  useEffect(() => {
    const screen = openScreen(element.current as HTMLElement);
    const { terminal: xterm } = screen;
    const opened = new TerminalLink(screen, { session, terminal }, { onProblem: setProblem, onControl: setControl });
    setLink(opened);
    xterm.options.disableStdin = !mayType;
    // Tab belongs to the program, so a keyboard needs another way out.
    xterm.attachCustomKeyEventHandler((event) => {
      if (event.ctrlKey && event.key === ']') bar.current?.focus();
      return mayType && !(event.ctrlKey && event.key === ']');
    });
    if (justOpened === `${session} ${terminal}`) xterm.focus();
    justOpened = undefined;
    return () => {
      opened.close();
      screen.dispose();
    };
  }, [session, terminal, mayType]);

  useEffect(() => link?.clearProblem(), [taken_over]);

  return (
    <>
      <div ref={bar} class={`terminal-bar ${taken_over ? 'taken' : ''}`} tabIndex={-1}>
        <code>{program ?? 'shell'}</code>
        <span class="hint">
          {taken_over ? "The owner has the keyboard: the model's input is refused." : state.replaceAll('_', ' ')}
          {mayType && !taken_over && <span class="keys-hint"> · Ctrl+] leaves the screen</span>}
        </span>
        {me.role === 'owner' && (
          <button
            type="button"
            class={taken_over ? 'primary' : ''}
            disabled={busy}
            onClick={() =>
              run(() =>
                call('terminal_control', { session, terminal, take: !taken_over }).then(
                  () => taken_over || link?.screen.terminal.focus(),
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
      {mayType && link && <SecretBox link={link} session={session} terminal={view} />}
      <div ref={element} class="screen" />
      {mayType && link && <TouchKeys link={link} control={control} />}
    </>
  );
}
