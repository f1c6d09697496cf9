import type { LiveTerminal } from '../runners/terminal/live-terminal.js';
import { aroundCursor, rowText, type Screen, screenText, visibleRows } from '../runners/terminal/screen/screen.js';
import { describeEnd } from '../runners/terminal/terminal-errors.js';
import type { Terminal } from '../runners/terminal/terminals.js';
import { asLines } from './brief.js';
import { changedRows, withoutBlankEnd } from './changed-rows.js';
import type { Brief } from './reply.js';
import type { ReplyContext, ScreenContext } from './reply-context.js';
import { screenNews } from './screen-news.js';
import type { ScreenView } from './screen-view.js';
import { CURSOR_MARK } from './screen-view.js';

interface Shown {
  /** Of the main screen, and of a full-screen program's while one runs. */
  main: string[] | undefined;
  alternate: string[] | undefined;
  cwd: string;
  /** The last ticket whose end it was told of. */
  ended: number | undefined;
}

/** What each key last saw of a terminal. */
const shown = new WeakMap<LiveTerminal, Map<string | undefined, Shown>>();

/** Where the session was at each terminal's last ticket. */
const sessionDirectories = new WeakMap<LiveTerminal, string>();

export interface BriefScreenOptions {
  /** The caller has just typed, and knows the screen from before. */
  changesOnly: boolean;
  /** The status line of the ticket that was entered last, if it has ended. */
  ended: string | undefined;
  /** The files that it changed. */
  changed: string | undefined;
}

export function briefScreen(
  context: ReplyContext,
  terminal: Terminal,
  view: ScreenView,
  options: BriefScreenOptions,
): Brief {
  const { live, folder } = terminal;
  const { state, screen } = view;
  const before = live && shown.get(live)?.get(context.caller.key?.id);
  const now = live && remember(context, live, screen);
  const known = screen.alternate ? before?.alternate : before?.main;
  const changes = options.changesOnly && known ? changedRows(known, rowsOf(screen), !screen.alternate) : undefined;
  const ended = before?.ended !== now?.ended && options.ended;
  const { ending } = folder.record;
  const status = [
    ended,
    // After a result, a shell's prompt goes without saying.
    ended && view.atPrompt
      ? ''
      : ending?.reason === 'exit'
        ? `exited ${ending.exit_code}`
        : ending?.reason === 'closed'
          ? 'closed'
          : state,
    changes?.what,
  ];
  return {
    status: status.filter(Boolean).join(', '),
    cwd: before && now && before.cwd !== now.cwd ? now.cwd : undefined,
    changed: ended ? options.changed : undefined,
    ...(live && !live.over && marks(view)),
    terminal: screenNews(context, terminal, screen),
    note: live || ending?.reason === 'exit' || ending?.reason === 'closed' ? [] : [`${describeEnd(folder)}.`],
    next: state.startsWith('waiting') && !view.atPrompt ? view.refusal : undefined,
    payload: changes ? asLines(changes.rows) : `${screenText(screen)}\n`,
  };
}

/** For a ticket whose command has stopped to ask. Its output shows the question, unless that is a full screen or a menu. */
export function askingTicket(
  context: ReplyContext,
  terminal: Terminal | undefined,
  view: ScreenView,
  brief: Brief,
): Brief {
  const { state, screen, highlights, refusal } = view;
  const status = `${brief.status}, ${state}`;
  // A link reads its own ticket, and the screen shows others too.
  if (context.caller.kind === 'link') return { ...brief, status, next: 'Answer with /terminal/send, with the key.' };
  if (terminal?.live) remember(context, terminal.live, screen);
  const drawn = screen.alternate || highlights.length > 0 || !cursorIsAtEnd(screen);
  const name = terminal?.folder.name === 'main' ? '' : `, terminal=${terminal?.folder.name}`;
  const next = refusal ?? `Answer with /terminal/send${name}.`;
  const news = terminal && screenNews(context, terminal, screen);
  return {
    ...brief,
    status,
    next,
    terminal: news,
    ...(drawn && { ...marks(view), payload: `${screenText(screen)}\n` }),
  };
}

/** A model takes its terminal to follow its `cd` in /shell. This says otherwise, once for each such move. */
export function noteDirectory({ live, folder }: Terminal, sessionCwd: string | undefined): string[] {
  if (!live || !sessionCwd || sessionDirectories.get(live) === sessionCwd) return [];
  const moved = (sessionDirectories.get(live) ?? folder.record.cwd) !== sessionCwd;
  sessionDirectories.set(live, sessionCwd);
  return moved && live.cwd !== sessionCwd ? [`The terminal has its own directory, ${live.cwd}.`] : [];
}

/** After a reply that gave a command's output, so that the next screen does not give it again. Gives its other news. */
export async function rememberScreen(context: ScreenContext, terminal: Terminal | undefined): Promise<string[]> {
  if (!terminal?.live || context.caller.kind === 'link') return [];
  const screen = await context.terminals.screenOf(terminal);
  remember(context, terminal.live, screen);
  return screenNews(context, terminal, screen);
}

function remember({ caller }: ReplyContext, live: LiveTerminal, screen: Screen): Shown {
  const byKey = shown.get(live) ?? new Map<string | undefined, Shown>();
  const before = byKey.get(caller.key?.id);
  const [main, alternate] = screen.alternate ? [before?.main, rowsOf(screen)] : [rowsOf(screen), undefined];
  const now = { main, alternate, cwd: live.cwd, ended: live.run?.over ? live.run.number : before?.ended };
  shown.set(live, byKey.set(caller.key?.id, now));
  return now;
}

/** What the screen's text cannot show. */
function marks({ screen, highlights }: ScreenView): Pick<Brief, 'cursor' | 'highlighted'> {
  const { cursor, cursorVisible } = screen;
  const { before, after } = aroundCursor(screen);
  const around = `${before.slice(-20)}${CURSOR_MARK}${after.slice(0, 20)}`.trim().replace(/ {3,}/g, '  ');
  return {
    cursor:
      cursorVisible && (screen.alternate || !cursorIsAtEnd(screen))
        ? `row ${cursor.row} col ${cursor.col} ${around}`
        : undefined,
    highlighted: highlights.map(
      ({ row, text, style }) => `row ${row} ${JSON.stringify(text)}${style === 'inverse' ? '' : ` ${style}`}`,
    ),
  };
}

function cursorIsAtEnd(screen: Screen): boolean {
  return aroundCursor(screen).after === '' && screen.cursor.row >= withoutBlankEnd(rowsOf(screen)).length;
}

function rowsOf(screen: Screen): string[] {
  return visibleRows(screen).map((row) => rowText(row).trimEnd());
}
