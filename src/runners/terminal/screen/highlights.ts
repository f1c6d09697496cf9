import { BACKGROUND, colourName } from './palette.js';
import { inks, type Row, rowText, type Screen, type Span, type Style, visibleRows } from './screen.js';

export interface Highlight {
  row: number;
  col: number;
  to_col: number;
  text: string;
  /** Such as `inverse` or `white on red`. */
  style: string;
}

/** Neighbouring cells of one row that have the same background. */
interface Band {
  row: number;
  from: number;
  to: number;
  fill: string;
  spans: Span[];
  /** All the bands that it touches in that colour, itself included. */
  area: Band[];
}

const FRAME = /[\u2500-\u257f]|[+|]-{3}/;

/**
 * Text whose background sets it off, as a menu's selected entry is. The background of a dialog or a panel sets nothing
 * off: that is an area of three rows or more, with a frame in it or a third of the screen to itself.
 */
export function findHighlights(screen: Screen): Highlight[] {
  const rows = visibleRows(screen).map(bandsOf);
  for (const [index, bands] of rows.entries()) for (const band of bands) joinAreas(band, rows[index - 1] ?? []);
  const bands = rows.flat();
  const panels = new Set([...new Set(bands.map(({ area }) => area))].filter((area) => isPanel(area, screen)));
  return bands.flatMap(({ row, from, to, spans, area }) => {
    const text = rowText({ spans }).trim();
    const lead = spans.find((span) => span.text.trim());
    if (!lead || panels.has(area)) return [];
    return { row: row + 1, col: from + 1, to_col: to, text: text.replace(/ {3,}/g, '  '), style: describe(lead.style) };
  });
}

function bandsOf({ spans }: Row, row: number): Band[] {
  const bands: Band[] = [];
  for (const span of spans) {
    const { fill } = inks(span.style);
    const last = bands.at(-1);
    if (last?.fill === fill && last.to === span.col) {
      last.spans.push(span);
      last.to += span.width;
    } else if (fill !== BACKGROUND) {
      const band: Band = { row, from: span.col, to: span.col + span.width, fill, spans: [span], area: [] };
      band.area.push(band);
      bands.push(band);
    }
  }
  return bands;
}

function joinAreas(band: Band, above: Band[]): void {
  for (const other of above) {
    if (other.fill !== band.fill || other.from >= band.to || other.to <= band.from || other.area === band.area)
      continue;
    const [small, large] = other.area.length < band.area.length ? [other.area, band.area] : [band.area, other.area];
    for (const member of small) {
      member.area = large;
      large.push(member);
    }
  }
}

function isPanel(area: Band[], { cols, rows }: Screen): boolean {
  if (new Set(area.map(({ row }) => row)).size < 3) return false;
  const cells = area.reduce((sum, { from, to }) => sum + to - from, 0);
  return cells * 3 > cols * rows || area.some((band) => FRAME.test(rowText(band)));
}

function describe({ foreground, background, inverse }: Style): string {
  return inverse ? 'inverse' : `${colourName(foreground)} on ${colourName(background)}`;
}
