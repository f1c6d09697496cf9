import type { IBuffer, IBufferCell, IBufferLine } from '@xterm/headless';
import { pace } from '../../../base/pace.js';
import type { Mask } from '../../../output/mask.js';
import type { ExtendedAttributes } from './cell-marks.js';
import { findSecrets, linesAbove, starOutRow } from './mask-rows.js';
import { PackedRow } from './packed-row.js';
import { rgbToHex } from './palette.js';
import { PLAIN, type Row, type Span, type Style, UNDERLINE_STYLES } from './screen.js';

// A screen of the default size is one step.
const STEP_CELLS = 5000;
// What SGR 59 leaves as an underline's colour, which xterm.js itself takes for white.
const RESET_COLOUR = 0x3ffffff;

/** The public line is a view of one that the emulator goes on writing to. */
interface LineView {
  _line: { clone(): unknown };
  constructor: new (line: unknown) => IBufferLine;
}

/** The public cell does not tell how it is underlined. */
interface UnderlinedCell {
  extended: ExtendedAttributes & { underlineColor: number };
  hasExtendedAttrs(): number;
  getUnderlineColor(): number;
  isUnderlineColorRGB(): boolean;
}

/** The emulator's lines from `first` up to `end`, masked. They are read in steps, as they were at the call. */
export async function readRows(buffer: IBuffer, first: number, end: number, cols: number, mask: Mask): Promise<Row[]> {
  const above = linesAbove(buffer, first, cols);
  const lines = Array.from({ length: end - first }, (_, at) => copyOf(buffer.getLine(first + at)));
  const cell = buffer.getNullCell();
  const step = Math.ceil(STEP_CELLS / cols);
  const rows: Row[] = [];
  for (const line of lines) {
    rows.push(PackedRow.of(readRow(line, cols, cell)));
    if (rows.length % step === 0) await pace();
  }
  for (const [at, secrets] of findSecrets(rows, above, cols, mask).entries()) {
    if (secrets) rows[at] = PackedRow.of(starOutRow(rows[at] as Row, secrets));
    if ((at + 1) % step === 0) await pace();
  }
  return rows;
}

function copyOf(line: IBufferLine | undefined): IBufferLine | undefined {
  const view = line as unknown as LineView | undefined;
  return view && new view.constructor(view._line.clone());
}

/** Its secrets are not masked. */
export function readRow(line: IBufferLine | undefined, cols: number, cell: IBufferCell): Row {
  const spans: Span[] = [];
  const shows = (col: number) => line?.getCell(col, cell) && (cell.getCode() !== 0 || !cell.isAttributeDefault());
  let end = cols;
  while (end > 0 && !shows(end - 1)) end--;

  let run: Span | undefined;
  let style = PLAIN;
  for (let col = 0; col < end && line?.getCell(col, cell); col++) {
    const width = cell.getWidth();
    if (width === 0) continue;
    style = styleOf(cell, style);
    const text = cell.isInvisible() ? ' '.repeat(width) : cell.getChars() || ' ';
    const ascii = text.length === 1 && text < '\x7f';
    if (ascii && run?.style === style) {
      run.text += text;
      run.width++;
      continue;
    }
    spans.push({ text, col, width, style });
    run = ascii ? spans.at(-1) : undefined;
  }
  // V8 keeps a string that grew by appending as a chain of its parts, 32 bytes each, until it is read as a whole.
  for (const { text } of spans) text.charCodeAt(0);
  return { spans, wrapped: line?.isWrapped ?? false };
}

/** Gives `previous` itself if the cell has that style. */
function styleOf(cell: IBufferCell, previous: Style): Style {
  if (cell.isAttributeDefault()) return PLAIN;
  const style: Style = {
    foreground: cell.isFgDefault() ? undefined : cell.isFgRGB() ? rgbToHex(cell.getFgColor()) : cell.getFgColor(),
    background: cell.isBgDefault() ? undefined : cell.isBgRGB() ? rgbToHex(cell.getBgColor()) : cell.getBgColor(),
    bold: !!cell.isBold(),
    dim: !!cell.isDim(),
    italic: !!cell.isItalic(),
    underline: !!cell.isUnderline(),
    underlineStyle: undefined,
    underlineColour: undefined,
    inverse: !!cell.isInverse(),
    struck: !!cell.isStrikethrough(),
  };
  if (style.underline) readUnderline(cell as unknown as UnderlinedCell, style);
  for (const name in style) if (style[name as keyof Style] !== previous[name as keyof Style]) return style;
  return previous;
}

function readUnderline(cell: UnderlinedCell, style: Style): void {
  if (!cell.hasExtendedAttrs()) return;
  const { underlineStyle, underlineColor } = cell.extended;
  // They are numbered as in SGR 4, where 1 is a single line.
  style.underlineStyle = UNDERLINE_STYLES[underlineStyle - 2];
  if (underlineColor === 0 || underlineColor === RESET_COLOUR) return;
  const colour = cell.getUnderlineColor();
  style.underlineColour = cell.isUnderlineColorRGB() ? rgbToHex(colour) : colour;
}
