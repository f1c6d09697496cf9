import { useEffect, useRef, useState } from 'preact/hooks';
import type { TerminalView } from '../../../../operations/console/views.js';
import { duration, time } from '../format.js';
import { play } from '../terminal/play.js';
import { openScreen } from '../terminal/screen.js';
import type { PaneProps } from './live-terminal.js';
import { Problem } from './problem.js';

const TO_THE_END = Number.POSITIVE_INFINITY;

const CLOSED = { closed: 'closed', idle: 'closed for being idle', output_limit: 'closed for writing too much' };

/** A terminal that has ended, or an earlier `generation` of any. It opens on its last screen. */
export function Replay({ session, terminal: view, generation }: PaneProps & { generation: number }) {
  const { name: terminal, program } = view;
  const latest = generation === view.generation;
  const element = useRef<HTMLDivElement>(null);
  const [round, setRound] = useState(0);
  const [playing, setPlaying] = useState(false);
  const [speed, setSpeed] = useState(TO_THE_END);
  const [seconds, setSeconds] = useState(0);
  const [problem, setProblem] = useState('');
  const chosen = useRef(speed);
  chosen.current = speed;

  useEffect(() => {
    const screen = openScreen(element.current as HTMLElement);
    screen.terminal.attachCustomKeyEventHandler(() => false);
    const stop = new AbortController();
    const playback = {
      get speed() {
        return chosen.current;
      },
      signal: stop.signal,
      onTime: setSeconds,
    };
    setPlaying(true);
    setProblem('');
    play(screen, { session, terminal, generation }, playback)
      .catch((error) => stop.signal.aborted || setProblem(error.message))
      .finally(() => stop.signal.aborted || setPlaying(false));
    return () => {
      stop.abort();
      screen.dispose();
    };
  }, [session, terminal, generation, round]);

  const replay = () => {
    setSpeed(1);
    setRound(round + 1);
  };
  return (
    <>
      <div class="terminal-bar">
        {latest && <code>{program ?? 'shell'}</code>}
        <span class="hint">
          {latest ? describeEnd(view) : 'an earlier recording'}
          {playing && speed < TO_THE_END && ` · ${duration(seconds * 1000)}`}
        </span>
        {playing && speed < TO_THE_END && (
          <fieldset class="switch" aria-label="Speed">
            {Object.entries({ Pause: 0, '1×': 1, '4×': 4, End: TO_THE_END }).map(([name, value]) => (
              <button key={name} type="button" aria-pressed={speed === value} onClick={() => setSpeed(value)}>
                {name}
              </button>
            ))}
          </fieldset>
        )}
        <button type="button" onClick={replay}>
          Replay
        </button>
      </div>
      <Problem text={problem} />
      <div ref={element} class="screen" />
    </>
  );
}

/** The exit code of a terminal that was closed tells only of the signal that closed it. */
function describeEnd({ ending, exit_code }: TerminalView): string {
  if (!ending) return 'lost with the process that held it';
  const how =
    ending.reason === 'exit' ? `exited${exit_code === null ? '' : ` with ${exit_code}`}` : CLOSED[ending.reason];
  return `${how} · ${time(ending.ended_at)}`;
}
