import { createHash } from 'node:crypto';
import type { LiveTerminal } from './live-terminal.js';
import { PackedRow } from './screen/packed-row.js';
import { type Screen, screenText, unwrappedText } from './screen/screen.js';
import { watch } from './watch.js';

interface Wait {
  /** Stands for `until`. It gets the screen's text in each of its forms. */
  matches?: ((texts: string[]) => Promise<boolean>) | undefined;
  idle?: number | undefined;
  wait?: number | undefined;
}

/** How long to wait when the caller names nothing to wait for. */
export interface DefaultWait {
  seconds: number;
  /** A program that is at work, and has been quiet for this long, is not waited for. */
  quietMs: number;
}

export const AFTER_INPUT: DefaultWait = { seconds: 2, quietMs: 300 };
export const NO_WAIT: DefaultWait = { seconds: 0, quietMs: 0 };

/** The `wait` of a request that has `until` or `idle`, and of `run`. It is within an MCP client's patience. */
export const DEFAULT_WAIT_SECONDS = 25;
// Until the program has answered the input, or has had this long to, a match would be one on the screen before it.
const ANSWER_MS = 100;
// A program prints its prompt a moment before it reads, and the reply should give the state that follows.
const AFTER_MATCH_MS = 30;

/** Waits for `until` or `idle`; without them, until the program asks for input. Tells whether `until` matched. */
export async function awaitScreen(
  terminal: LiveTerminal,
  { matches: until, idle, wait }: Wait,
  byDefault: DefaultWait,
  signal?: AbortSignal,
): Promise<boolean | undefined> {
  const seconds = wait ?? (until || idle !== undefined ? DEFAULT_WAIT_SECONDS + (idle ?? 0) : byDefault.seconds);
  let seen = { changes: -1, picture: '', at: performance.now(), matches: false };
  let matchedAt: number | undefined;
  if (seconds === 0 && !until) return undefined;

  const poll = async () => {
    const { settled, quietMs } = terminal.observe();
    if (!until && idle === undefined) return settled || (wait === undefined && quietMs >= byDefault.quietMs);
    const now = performance.now();
    if (seen.changes !== terminal.changes) {
      const { changes } = terminal;
      const screen = await terminal.screen();
      const picture = idle === undefined ? '' : fingerprint(screen);
      const matches = !!until && (await until(textsOf(screen)));
      seen = { changes, picture, at: picture === seen.picture ? seen.at : now, matches };
    }
    const { sentAt } = terminal.keyboard;
    if (seen.matches && (settled || terminal.outputAt > sentAt || now - sentAt > ANSWER_MS)) matchedAt ??= now;
    if (matchedAt !== undefined) return settled || now - matchedAt >= AFTER_MATCH_MS;
    return idle !== undefined && now - seen.at >= idle * 1000;
  };
  await watch(terminal, seconds, poll, signal);
  return until && (matchedAt !== undefined || seen.matches);
}

function fingerprint({ lines, ...rest }: Screen): string {
  const hash = createHash('sha256').update(JSON.stringify(rest));
  for (const { text, layout, wrapped } of lines.map(PackedRow.of)) hash.update(`${wrapped}${text}\n`).update(layout);
  return hash.digest('hex');
}

/** The forms of a screen in which `until` is looked for. */
export function textsOf(screen: Screen): string[] {
  return [screenText(screen), unwrappedText(screen)];
}
