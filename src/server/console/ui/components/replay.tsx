import { useEffect, useRef, useState } from 'preact/hooks';
import { duration } from '../format.js';
import { play } from '../terminal/play.js';
import { openScreen } from '../terminal/screen.js';
import type { PaneProps } from './live-terminal.js';
import { Problem } from './problem.js';

const TO_THE_END = Number.POSITIVE_INFINITY;

/** A terminal that has ended. It opens on its last screen. */
export function Replay({ session, terminal: { name: terminal, generation, program, state, exit_code } }: PaneProps) {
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
        <code>{program ?? 'shell'}</code>
        <span class="hint">
          {state === 'lost' ? 'lost with its gateway' : `exited${exit_code === null ? '' : ` with ${exit_code}`}`} ·{' '}
          {duration(seconds * 1000)}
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
