import type { LiveTerminal } from '../live-terminal.js';
import type { PersonCommand } from '../protocol/events.js';
import { ENDED_AS } from '../run/terminal-run.js';

// The scripts report this much of a command, which fits in a marker however it is escaped.
const REPORTED_LENGTH = 4000;

type Begun = Pick<PersonCommand, 'person' | 'startedAt' | 'startedIn'> & { from: number; to: number | undefined };

/** Follows a shell's markers, and reports each command whose Enter a person pressed. It never reads what is typed. */
export function reportPersonCommands(live: LiveTerminal, report: (command: PersonCommand) => void): void {
  /** bash reports each command of a paste by itself. */
  let lines: string[] = [];
  let begun: Begun | undefined;
  let started = false;
  const typist = () => (live.run?.over === false ? undefined : live.keyboard.enteredBy);

  const end = (result: Pick<PersonCommand['ending'], 'status' | 'exitCode' | 'signal'>) => {
    if (begun) {
      const { from, to = live.outputBytes, ...start } = begun;
      const durationMs = Math.max(0, Date.now() - start.startedAt);
      const ending = { ...result, durationMs, cwd: live.folder.record.cwd, remark: null };
      report({ ...start, ...shownCommand(live, lines), output: { from, to }, ending });
    }
    [lines, begun, started] = [[], undefined, false];
  };

  live.markers.on((marker) => {
    if (marker.kind === 'command') {
      const isCurrent = () => !marker.recalled || wasJustEntered(live, marker.text);
      if ((started ? begun : typist()) && lines.at(-1) !== marker.text && isCurrent()) lines.push(marker.text);
    } else if (marker.kind === 'output_start') {
      const person = started ? undefined : typist();
      const startedIn = live.folder.record.cwd;
      if (person) begun = { person, startedAt: Date.now(), startedIn, from: live.outputBytes, to: undefined };
      else if (begun) begun.to = undefined;
      started = true;
    } else if (marker.kind === 'output_end' && begun) begun.to = live.outputBytes;
    else if (marker.kind === 'finished') end({ status: 'done', exitCode: marker.exitCode, signal: null });
  });
  live.changed.on(() => {
    if (!live.over) return;
    const { ending } = live.folder.record;
    const status = ENDED_AS[ending?.reason ?? 'lost'];
    end({ status, exitCode: ending?.exit_code ?? null, signal: ending?.signal ?? null });
  });
}

/** bash's history skips both a repeat and a line that starts with a space. Only the repeat stands right after the prompt. */
function wasJustEntered({ emulator }: LiveTerminal, command: string): boolean {
  const line = emulator.lineAboveCursor().trimEnd();
  const text = command.trimEnd();
  return line.endsWith(text) && /[^\w\s|&;] $/.test(line.slice(0, -text.length));
}

function shownCommand({ mask }: LiveTerminal, lines: string[]): Pick<PersonCommand, 'command' | 'cut'> {
  const isCut = (line: string) => Buffer.byteLength(line) >= REPORTED_LENGTH;
  // The last word may be the start of a secret, which the mask would not know.
  const whole = lines.map((line) => (isCut(line) ? line.replace(/(^|\s)\S*$/, '') : line));
  return { command: mask(whole.join('\n')), cut: lines.some(isCut) };
}
