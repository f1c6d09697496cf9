import type { Activity, Pty, Reading } from '../../hosts/pty/pty.js';
import type { Keyboard } from './input/keyboard.js';
import type { Prompts } from './prompts.js';
import type { Emulator } from './screen/emulator.js';
import { looksLikeSecret } from './secret-prompt.js';

export type TerminalState = 'running' | 'waiting_for_input' | 'waiting_for_secret' | 'exited' | 'lost';

/** What `observe` needs of a terminal. */
interface Observed {
  pty: Pty;
  keyboard: Keyboard;
  emulator: Emulator;
  prompts: Prompts;
  over: boolean;
  answers: number;
  outputAt: number;
}

export interface Observation {
  state: TerminalState;
  reading: Reading | undefined;
  /** The program has dealt with its input and drawn the result, or has ended. */
  settled: boolean;
  /** Since the last input or output. */
  quietMs: number;
}

// A program with threads, timers or connections may draw a moment after it has gone back to waiting.
const DRAWN_MS = 50;
// If it has not answered the last input at all, the answer may be on its way over a network.
const UNANSWERED_MS = 300;
// Where the kernel does not tell, a program counts as waiting only after this much quiet.
const GUESS_AFTER_MS = 200;
const LOOKS_LIKE_PROMPT = /[$#%>:?❯\])] ?$/;

/** Finds out what a terminal's program is doing. The screen then has all that the program wrote before. */
export function observe(terminal: Observed): Observation {
  const { pty, keyboard, emulator, answers } = terminal;
  if (terminal.over) return { state: 'exited', reading: undefined, settled: true, quietMs: 0 };
  // In this order: input wakes its reader before the processes are polled, and they wrote before they slept.
  const activity: Activity = pty.hasUnreadInput() ? { kind: 'busy' } : pty.activity(!emulator.alternate);
  if (activity.kind !== 'busy') pty.drain();
  const quietMs = performance.now() - Math.max(terminal.outputAt, keyboard.sentAt);
  const told = activity.kind === 'reading' && terminal.answers === answers ? activity : undefined;
  const reading = activity.kind === 'unknown' ? guess(terminal, quietMs) : told;
  if (!reading || onlyListens(terminal)) return { state: 'running', reading: undefined, settled: false, quietMs };
  return {
    state: asksForSecret(terminal, reading) ? 'waiting_for_secret' : 'waiting_for_input',
    reading,
    settled: reading.final || quietMs >= (terminal.outputAt > keyboard.sentAt ? DRAWN_MS : UNANSWERED_MS),
    quietMs,
  };
}

/** Some programs read the terminal while they work, to catch a ctrl+c. Their profile says how to tell. */
function onlyListens({ prompts, emulator }: Observed): boolean {
  const profile = prompts.current;
  if (profile?.resume) {
    const { before } = emulator.cursorLine();
    // Such a debugger also evaluates in the background, and prompts when it is done.
    if (!prompts.resumed.now) return before === '';
    return !profile.prompt?.test(before) || profile.resume.prompt.test(before);
  }
  if (!profile?.reads_while_busy) return false;
  // Reading the line also brings the modes up to date.
  return !emulator.cursorLine().alternate && !emulator.modes.bracketedPaste;
}

function asksForSecret({ prompts, emulator, keyboard }: Observed, { modes }: Reading): boolean {
  if (modes.canonical || modes.echo) return modes.canonical && !modes.echo;
  return !(prompts.integrated && !prompts.inCommand) && looksLikeSecret(emulator.cursorLine(), keyboard.typed);
}

/** For systems other than Linux, and for another user's programs, such as sudo. */
function guess(terminal: Observed, quietMs: number): Reading | undefined {
  const modes = terminal.pty.modes();
  const { integrated, inCommand } = terminal.prompts;
  const sure = modes.canonical ? !modes.echo : integrated && !inCommand;
  if (quietMs < (sure ? DRAWN_MS : GUESS_AFTER_MS)) return undefined;
  const line = terminal.emulator.cursorLine();
  const readsKeys = !modes.canonical && (line.alternate || looksLikeSecret(line, terminal.keyboard.typed));
  const waits = sure || readsKeys || LOOKS_LIKE_PROMPT.test(line.before);
  return waits ? { kind: 'reading', modes, polls: false, final: false } : undefined;
}
