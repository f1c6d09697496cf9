import { trimEndOf } from '../../../base/strings.js';
import type { Size } from '../../../hosts/pty/pty.js';
import { BACKGROUND, type Colour, FOREGROUND, toHex } from './palette.js';

export const UNDERLINE_STYLES = ['double', 'curly', 'dotted', 'dashed'] as const;
export type UnderlineStyle = (typeof UNDERLINE_STYLES)[number];

export interface Style {
  foreground: Colour;
  background: Colour;
  bold: boolean;
  dim: boolean;
  italic: boolean;
  underline: boolean;
  /** Without them, an underline is a single line in the text's colour. */
  underlineStyle?: UnderlineStyle | undefined;
  underlineColour?: Colour;
  inverse: boolean;
  struck: boolean;
}

export const PLAIN: Style = {
  foreground: undefined,
  background: undefined,
  bold: false,
  dim: false,
  italic: false,
  underline: false,
  inverse: false,
  struck: false,
};

/** Cells of one style: a run of ASCII, or else a single character, whose width its text does not tell. */
export interface Span {
  text: string;
  /** From 0. */
  col: number;
  width: number;
  style: Style;
}

export interface Row {
  /** Without gaps, from the first column to the last that shows anything. */
  spans: Span[];
  /** It continues the row above. */
  wrapped: boolean;
  /** The spans' text, where that is cheaper to get than they are. */
  text?: string;
  /** Likewise the column after the last span. */
  end?: number;
}

/** Counted from 1, as callers do. */
export interface Cell {
  col: number;
  row: number;
}

/** What a terminal showed at one moment, with secrets masked. Every format is made from this. */
export interface Screen extends Size {
  /** Any scrollback, and then the screen's own rows. */
  lines: Row[];
  cursor: Cell;
  cursorVisible: boolean;
  title: string;
  alternate: boolean;
  // Each of the rest is there only if it has something to say.
  /** How many bells and notifications there have been together, how many were bells, and the last notifications. */
  alerts?: { count: number; bells: number; notifications: string[] };
  progress?: Progress;
  /** The last text that was copied, and how many there have been. */
  copied?: { count: number; text: string; truncated: boolean };
  /** The most that the program hears of the mouse. */
  mouse?: 'press' | 'click' | 'drag' | 'move';
  links?: Link[];
  images?: ScreenImage[];
}

export interface Progress {
  state: 'running' | 'error' | 'indeterminate' | 'paused';
  percent?: number;
}

/** Its row is 0 or less in the scrollback, as is an image's. */
export interface Link extends Cell {
  text: string;
  url: string;
}

/** The cells in which an image still shows. */
export interface ScreenImage extends Cell, Size {
  /** Rises with each image that the terminal is sent. */
  id: number;
  /** Only in a screen that was read for a picture. */
  content?: ImageContent;
}

export interface ImageContent {
  format: 'sixel' | 'file';
  base64: string;
  /** In pixels, as it is shown. */
  width: number;
  height: number;
  /** How many it has as it was sent or as it is shown, whichever is more. */
  pixels: number;
  /** It shows in `row` from the column `from` up to `to`, with its corner at `top` and `left`. Columns count from 0. */
  strips: { row: number; from: number; to: number; top: number; left: number }[];
}

/** The cursor's row, which is all that it takes to tell a prompt. */
export interface CursorLine extends Pick<Screen, 'cursorVisible' | 'alternate'> {
  before: string;
  after: string;
  col: number;
}

export function visibleRows({ lines, rows }: Screen): Row[] {
  return lines.slice(-rows);
}

export function rowText(row: Pick<Row, 'spans' | 'text'>): string {
  return row.text ?? row.spans.map(({ text }) => text).join('');
}

export function rowEnd(row: Row): number {
  if (row.end !== undefined) return row.end;
  const last = row.spans.at(-1);
  return last ? last.col + last.width : 0;
}

export function screenText({ lines }: Screen): string {
  return lines
    .map((row) => rowText(row).trimEnd())
    .join('\n')
    .trimEnd();
}

/** The same text, a line at a time. */
export function* screenTextParts({ lines }: Screen): Generator<string> {
  const last = lines.findLastIndex((row) => rowText(row).trim());
  for (const [at, row] of lines.slice(0, last + 1).entries()) yield rowText(row).trimEnd() + (at < last ? '\n' : '');
}

/** The text of the cells from `from` up to `to`, counted from 0. */
export function textBetween({ spans }: Row, from: number, to: number): string {
  let text = '';
  for (const span of spans) {
    if (isRun(span)) text += span.text.slice(Math.max(0, from - span.col), Math.max(0, to - span.col));
    else if (span.col >= from && span.col < to) text += span.text;
  }
  return text;
}

/** The cursor's row, with the blanks that lead up to the cursor. */
export function aroundCursor(screen: Screen): { before: string; after: string } {
  return splitRow(visibleRows(screen)[screen.cursor.row - 1] as Row, screen.cursor.col, screen.cols);
}

/** The text before the column `col`, which counts from 1, and the text from there on. */
export function splitRow(row: Row, col: number, cols: number): { before: string; after: string } {
  return {
    before: textBetween(row, 0, col - 1) + blanksUpTo(row, col - 1),
    after: textBetween(row, col - 1, cols).trimEnd(),
  };
}

/** The text as the program wrote it: wrapped rows joined, and a prompt's last blank kept. */
export function unwrappedText(screen: Screen): string {
  const rows = visibleRows(screen);
  const { before, after } = aroundCursor(screen);
  const texts = rows.map((row, index) => {
    if (rows[index + 1]?.wrapped) return rowText(row) + blanksUpTo(row, screen.cols - 1);
    return `${index === screen.cursor.row - 1 ? before + after : rowText(row).trimEnd()}\n`;
  });
  return trimEndOf(texts.join(''), '\n');
}

/** The middle cell of each place where `text` stands, in reading order. */
export function findText(screen: Screen, text: string): Cell[] {
  return visibleRows(screen).flatMap((row, index) => {
    const whole = rowText(row);
    if (!whole.includes(text)) return [];
    const cols = row.spans.flatMap((span) =>
      Array.from({ length: span.text.length }, (_, at) => span.col + (isRun(span) ? at : 0)),
    );
    const found: Cell[] = [];
    for (let at = whole.indexOf(text); at >= 0; at = whole.indexOf(text, at + text.length)) {
      found.push({ col: (cols[at + ((text.length - 1) >> 1)] ?? 0) + 1, row: index + 1 });
    }
    return found;
  });
}

/** The colours in which a style is drawn. */
export function inks({ foreground, background, inverse, bold }: Style): { text: string; fill: string } {
  // As in most terminals, bold makes the eight basic colours bright.
  const shade = bold && typeof foreground === 'number' && foreground < 8 ? foreground + 8 : foreground;
  const [front, back] = [toHex(shade ?? FOREGROUND), toHex(background ?? BACKGROUND)];
  return inverse ? { text: back, fill: front } : { text: front, fill: back };
}

/** Whether each of its characters takes one cell. */
export function isRun({ text }: Span): boolean {
  return !/[^ -~]/.test(text);
}

function blanksUpTo(row: Row, col: number): string {
  return ' '.repeat(Math.max(0, col - rowEnd(row)));
}
