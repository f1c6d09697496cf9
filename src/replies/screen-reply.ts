import { invalidParameter } from '../base/errors.js';
import { pace } from '../base/pace.js';
import { MAX_SIZE } from '../runners/terminal/limits.js';
import { aroundCursor, type Screen, screenText, screenTextParts } from '../runners/terminal/screen/screen.js';
import type { Terminal } from '../runners/terminal/terminals.js';
import { hasEnded } from '../store/tickets/ticket.js';
import { statusLine } from './brief.js';
import { briefScreen } from './brief-screen.js';
import { firstLine, guidance, guidanceJson, longField, shortField } from './fields.js';
import { type BytesReply, type DataReply, type Reply, type Text, TextStream } from './reply.js';
import type { ScreenContext } from './reply-context.js';
import { extrasFields, extrasJson } from './screen-extras.js';
import type { ScreenView } from './screen-view.js';
import { CURSOR_MARK, viewScreen } from './screen-view.js';
import { changedLine } from './ticket-changes.js';

export const SCREEN_FORMATS = ['ansi', 'html', 'svg', 'png'] as const;

const BANNER = 'HELLO LLM, HERE IS YOUR TERMINAL:';
const PART_CHARS = 32 * 1024;
const NO_SCRIPT = "default-src 'none'; style-src 'unsafe-inline'; sandbox";
export interface ScreenOptions {
  format?: string | undefined;
  matched?: boolean | undefined;
  scrollback?: number | undefined;
  /** For a request that changes something: whether it was a repeat. */
  cached?: boolean;
  /** The request has typed, so /v2 may give only the rows that changed. */
  typed?: boolean;
}

export async function screenReply(context: ScreenContext, terminal: Terminal, options: ScreenOptions): Promise<Reply> {
  const { folder, live } = terminal;
  const { format, matched, scrollback, cached } = options;
  const view = await viewScreen(context, terminal, scrollback, format === 'png');
  const { state, screen, next } = view;
  const exitCode = folder.record.ending?.exit_code ?? null;
  const cwd = live?.cwd ?? folder.record.cwd;
  const ticket = live?.run?.number ?? null;
  const { notes } = context;
  if (matched === false) notes.push('The screen did not match until.');
  if (live?.takenOver)
    notes.push("The machine's owner has taken over this terminal, so your input is refused for now.");
  const reply: DataReply = {
    brief() {
      const last = live?.run?.over ? folder.session.tickets.tryRead(live.run.number) : undefined;
      const ended = last && hasEnded(last.outcome) ? statusLine(last) : undefined;
      if (last && ended) folder.session.untold.delete(last.number);
      const changed = last?.changes && changedLine(last.changes);
      return briefScreen(context, terminal, view, { changesOnly: !!options.typed && !cached, ended, changed });
    },
    json: () => ({
      session: folder.session.name,
      terminal: folder.name,
      generation: folder.generation,
      ...(cached !== undefined && { cached }),
      exit_code: exitCode,
      matched: matched ?? null,
      cwd,
      ticket,
      ...screenJson(view),
      ...guidanceJson(notes, next),
    }),
    text: () => [
      firstLine(BANNER),
      shortField('SESSION', folder.session.name),
      shortField('TERMINAL', folder.name),
      shortField('STATE', state),
      shortField('EXIT_CODE', exitCode),
      shortField('MATCHED', matched),
      shortField('CWD', cwd),
      shortField('TICKET', ticket && `${ticket} (${live?.run?.over ? 'ended' : 'running'})`),
      ...screenFields(view),
      ...guidance(notes, next),
      ...longField('SCREEN', textOf(screen)),
    ],
  };
  const picture = SCREEN_FORMATS.find((name) => name === format);
  if (!picture) return reply;
  const headers = { 'x-state': state, ...(matched !== undefined && { 'x-matched': String(matched) }) };
  return { ...(await pictureReply(picture, screen, headers)), json: reply.json };
}

export function screenJson({ state, screen, highlights }: ScreenView): Record<string, unknown> {
  const { cols, rows, cursor, cursorVisible, title, alternate, lines } = screen;
  return {
    state,
    cols,
    rows,
    cursor,
    cursor_visible: cursorVisible,
    title,
    alternate_screen: alternate,
    highlights,
    ...extrasJson(screen),
    scrollback: lines.length - rows,
    screen: textOf(screen),
  };
}

/** What the screen's text cannot show. The text itself stays as it is, so that it can be searched and compared. */
export function screenFields({ screen, highlights }: ScreenView): string[] {
  const { cols, rows, cursor, cursorVisible, title, lines } = screen;
  const { before, after } = aroundCursor(screen);
  const place = `row ${cursor.row}, col ${cursor.col}${cursorVisible ? '' : ' (hidden)'}`;
  const byRow = new Map<number, string[]>();
  for (const { row, col, text, style } of highlights) {
    byRow.set(row, [...(byRow.get(row) ?? []), `col ${col} ${JSON.stringify(text)} (${style})`]);
  }
  return [
    shortField('SIZE', `${cols}x${rows}`),
    shortField('SCROLLBACK', lines.length > rows ? `${lines.length - rows} lines, above row 1` : null),
    shortField('TITLE', title),
    shortField('CURSOR', `${place}: ${`${before}${CURSOR_MARK}${after}`.trim().replace(/ {3,}/g, '  ')}`),
    ...[...byRow].map(([row, parts]) => shortField('HIGHLIGHTED', `row ${row}, ${parts.join(', ')}`)),
    ...extrasFields(screen),
  ];
}

function textOf(screen: Screen): Text {
  if (screen.lines.length * screen.cols <= MAX_SIZE.cols * MAX_SIZE.rows) return screenText(screen);
  return new TextStream({ [Symbol.asyncIterator]: () => inParts(screenTextParts(screen)) }, true);
}

/** Makes the pieces in paced steps, and no faster than the client takes them. */
async function* inParts(pieces: Iterable<string>): AsyncGenerator<string> {
  let part = '';
  for (const piece of pieces) {
    part += piece;
    if (part.length >= PART_CHARS) {
      yield part;
      part = '';
    }
    await pace();
  }
  if (part) yield part;
}

async function* encoded(parts: AsyncIterable<string>): AsyncGenerator<Buffer> {
  for await (const part of parts) yield Buffer.from(part);
}

async function pictureReply(
  format: (typeof SCREEN_FORMATS)[number],
  screen: Screen,
  headers: Record<string, string>,
): Promise<BytesReply> {
  const reply = (type: string, content: Iterable<string> | Buffer): BytesReply => ({
    type,
    ...(Buffer.isBuffer(content) ? { bytes: [content], length: content.length } : { bytes: encoded(inParts(content)) }),
    headers: { ...headers, 'content-security-policy': NO_SCRIPT },
  });
  if (format === 'ansi')
    return reply('text/plain; charset=utf-8', (await import('../runners/terminal/screen/ansi.js')).toAnsi(screen));
  const { toHtml, toSvg } = await import('../runners/terminal/screen/markup.js');
  if (format === 'html') return reply('text/html; charset=utf-8', toHtml(screen));
  const maxLines = Math.floor((MAX_SIZE.cols * MAX_SIZE.rows) / screen.cols);
  if (screen.lines.length > maxLines) {
    throw invalidParameter(
      'scrollback',
      `A picture of this width has room for ${maxLines - screen.rows} lines of it. format=html has no limit.`,
    );
  }
  if (format === 'svg') return reply('image/svg+xml', toSvg(screen));
  return reply('image/png', await (await import('../runners/terminal/screen/png.js')).toPng(screen));
}
