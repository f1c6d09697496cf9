import type { Identity, SessionView, TerminalView } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { useAction } from '../hooks.js';
import { hrefOf } from '../route.js';
import { focusWhenShown } from './live-terminal.js';
import { Problem } from './problem.js';
import { RecordingPicker } from './recording-picker.js';

const DOTS = {
  running: 'running',
  waiting_for_input: 'open',
  waiting_for_secret: 'waiting',
  exited: 'idle',
  lost: 'idle',
};

interface Props {
  me: Identity;
  session: SessionView;
  terminals: TerminalView[];
  chosen: string | undefined;
  onChanges: boolean;
}

export function SessionTabs({
  me,
  session: { name: session, awaiting_approval, awaiting_answer = [] },
  terminals,
  chosen,
  onChanges,
}: Props) {
  const { busy, error, run } = useAction(terminals.map(({ state }) => state).join());
  const waiting = awaiting_approval.length + awaiting_answer.length;
  const shown = terminals.find(({ name }) => name === chosen);
  const open = () => {
    // Not `main`, which a model would take for its own.
    let number = 1;
    while (terminals.some(({ name }) => name === `console-${number}`)) number++;
    const terminal = `console-${number}`;
    focusWhenShown(session, terminal);
    run(() =>
      call('terminal_open', { session, terminal, wait: 0 }).then(() => location.assign(hrefOf({ session, terminal }))),
    );
  };
  return (
    <>
      <nav class="tabs" aria-label="Tickets, changes and terminals">
        <a href={hrefOf({ session })} aria-current={chosen === undefined && !onChanges ? 'page' : undefined}>
          Tickets {waiting > 0 && <span class="badge waiting">{waiting}</span>}
        </a>
        <a href={hrefOf({ session, page: 'changes' })} aria-current={onChanges ? 'page' : undefined}>
          Changes
        </a>
        {terminals.map(({ name, state }) => (
          <a
            key={name}
            href={hrefOf({ session, terminal: name })}
            aria-current={chosen === name ? 'page' : undefined}
            title={state.replaceAll('_', ' ')}
          >
            <span class={`dot ${DOTS[state]}`} /> {name}
            {state === 'waiting_for_secret' && <span class="badge waiting">password</span>}
          </a>
        ))}
        {shown && shown.generation > 1 && <RecordingPicker session={session} terminal={shown} />}
        {me.role !== 'viewer' && (
          <button type="button" class="quiet" disabled={busy} onClick={open}>
            + Terminal
          </button>
        )}
      </nav>
      <Problem text={error} />
    </>
  );
}
