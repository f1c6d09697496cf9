import type { TerminalState } from '../runners/terminal/observe.js';
import type { Highlight } from '../runners/terminal/screen/highlights.js';
import { findHighlights } from '../runners/terminal/screen/highlights.js';
import type { Screen } from '../runners/terminal/screen/screen.js';
import { describeEnd, howToReopen } from '../runners/terminal/terminal-errors.js';
import type { Terminal } from '../runners/terminal/terminals.js';
import type { ScreenContext } from './reply-context.js';

// A screen that is all colour, such as a picture, would otherwise be listed a second time.
const MAX_HIGHLIGHTS = 60;
export const CURSOR_MARK = '‸';

const NEXT: Record<Exclude<TerminalState, 'exited' | 'lost'>, string> = {
  running:
    'The program is at work. Wait for it at /terminal/screen with wait or until, or interrupt it at /terminal/send with keys=ctrl+c.',
  waiting_for_input: 'The program waits for input. Answer it at /terminal/send, with text and keys such as enter.',
  waiting_for_secret:
    'The program waits for a password. Send it to /terminal/send as text, with keys=enter. It is not shown or stored.',
};

export interface ScreenView {
  state: TerminalState;
  screen: Screen;
  highlights: Highlight[];
  next: string;
  /** What to do, for a key that may not type. */
  refusal: string | undefined;
  /** A shell or REPL waits for its next command, as against a program that asks something. */
  atPrompt: boolean;
}

export function stateOf({ folder, live }: Terminal): TerminalState {
  return live && !live.over ? live.observe().state : folder.record.ending ? 'exited' : 'lost';
}

export async function viewScreen(
  context: ScreenContext,
  terminal: Terminal,
  scrollback = 0,
  forPicture = false,
): Promise<ScreenView> {
  const state = stateOf(terminal);
  const screen = await context.terminals.screenOf(terminal, scrollback, forPicture);
  const refusal = terminal.live && (await withoutKeyboard(context));
  return {
    state,
    screen,
    refusal,
    atPrompt: isAtPrompt(terminal, state),
    highlights: await findHighlights(screen, MAX_HIGHLIGHTS),
    next: refusal ?? nextStep(terminal, state),
  };
}

/** What to do next, for a key that /terminal/send would refuse. */
async function withoutKeyboard(context: ScreenContext): Promise<string | undefined> {
  if (context.caller.key?.role === 'viewer')
    return 'This key only watches. Look again at /terminal/screen, with wait or until.';
  if ((await context.judge.policyOf(context.caller).catch(() => undefined))?.rawInput !== false) return undefined;
  return "This key's policy allows no typing, only whole commands at a shell's prompt, sent to /terminal/run. If a program waits for input, ask the machine's owner to answer it, or stop it with /cancel or /terminal/close.";
}

export function nextStep(terminal: Terminal, state: TerminalState): string {
  const { folder } = terminal;
  if (state === 'exited' || state === 'lost') {
    const missing = folder.record.ending?.exit_code === 127 ? ' That code means that a program is not installed.' : '';
    return `${describeEnd(folder)}.${missing} /terminal/read has its output. ${howToReopen(folder)}`;
  }
  return isAtPrompt(terminal, state)
    ? 'The program is at its prompt. Send a command to /terminal/run, or type with /terminal/send.'
    : NEXT[state];
}

function isAtPrompt({ live }: Terminal, state: TerminalState): boolean {
  return state === 'waiting_for_input' && !!live && live.run?.over !== false && live.atPrompt;
}
