import type { IBuffer, IBufferCell, IBufferLine } from '@xterm/headless';
import type { Mask } from '../../../output/mask.js';
import { maskRows } from './mask-rows.js';
import { rgbToHex } from './palette.js';
import { PLAIN, type Row, type Span, type Style } from './screen.js';

/** The emulator's lines from `first` to the last. */
export function readRows(buffer: IBuffer, first: number, end: number, cols: number, mask: Mask): Row[] {
  const cell = buffer.getNullCell();
  const rows: Row[] = [];
  for (let index = first; index < end; index++) rows.push(readRow(buffer.getLine(index), cols, cell));
  maskRows(rows, buffer, first, cols, mask);
  return rows;
}

function readRow(line: IBufferLine | undefined, cols: number, cell: IBufferCell): Row {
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
    inverse: !!cell.isInverse(),
    struck: !!cell.isStrikethrough(),
  };
  for (const name in style) if (style[name as keyof Style] !== previous[name as keyof Style]) return style;
  return previous;
}
