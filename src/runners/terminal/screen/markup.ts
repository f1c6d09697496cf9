import { CELL } from './cell-size.js';
import { BACKGROUND, FOREGROUND, toHex } from './palette.js';
import { inks, isRun, type Screen, type Span, type Style } from './screen.js';
import { withCursor } from './with-cursor.js';

const FONTS = "'DejaVu Sans Mono',Menlo,Consolas,monospace";

export function* toHtml(screen: Screen): Generator<string> {
  yield '<!doctype html>\n';
  yield `<html><head><meta charset="utf-8"><title>${escapeText(screen.title || 'Terminal')}</title></head>\n`;
  yield `<body style="background:${BACKGROUND};color:${FOREGROUND}">\n`;
  yield `<pre style="font:${CELL.fontSize}px/${CELL.height}px ${FONTS}">\n`;
  for (const { spans } of withCursor(screen)) yield `${spans.map(spanToHtml).join('')}\n`;
  yield '</pre>\n</body></html>\n';
}

export function* toSvg(screen: Screen): Generator<string> {
  const [width, height] = [screen.cols * CELL.width, screen.lines.length * CELL.height];
  yield `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="${FONTS}" font-size="${CELL.fontSize}" shape-rendering="crispEdges">\n`;
  yield `<title>${escapeText(screen.title || 'Terminal')}</title>\n`;
  yield `<rect width="100%" height="100%" fill="${BACKGROUND}"/>\n`;
  const lines = withCursor(screen);
  for (const draw of [fillToSvg, textToSvg])
    for (const [row, { spans }] of lines.entries()) yield spans.map((span) => draw(span, row)).join('');
  yield '</svg>\n';
}

function fillToSvg({ col, width, style }: Span, row: number): string {
  const { fill } = inks(style);
  const place = `x="${col * CELL.width}" y="${row * CELL.height}" width="${width * CELL.width}" height="${CELL.height}"`;
  return fill === BACKGROUND ? '' : `<rect ${place} fill="${fill}"/>\n`;
}

function textToSvg({ text, col, width, style }: Span, row: number): string {
  const place = `x="${col * CELL.width}" y="${row * CELL.height + CELL.baseline}" textLength="${width * CELL.width}"`;
  const look = [`fill:${inkOf(style)}`, ...fontRules(style)].join(';');
  return text.trim() ? `<text ${place} xml:space="preserve" style="${look}">${escapeText(text)}</text>\n` : '';
}

function spanToHtml(span: Span): string {
  const [ink, { fill }] = [inkOf(span.style), inks(span.style)];
  const rules = [
    ...(ink === FOREGROUND ? [] : [`color:${ink}`]),
    ...(fill === BACKGROUND ? [] : [`background:${fill}`]),
    ...fontRules(span.style),
    // The font that has this character may not give it the width of its cells.
    ...(isRun(span) ? [] : [`display:inline-block;width:${span.width}ch`]),
  ];
  return rules.length > 0 ? `<span style="${rules.join(';')}">${escapeText(span.text)}</span>` : escapeText(span.text);
}

function inkOf(style: Style): string {
  return inks(style).text + (style.dim ? '99' : '');
}

function fontRules({ bold, italic, underline, underlineStyle, underlineColour, struck }: Style): string[] {
  const shape = underlineStyle === 'curly' ? 'wavy' : underlineStyle;
  const colour = underlineColour !== undefined && toHex(underlineColour);
  const lines = [underline && 'underline', struck && 'line-through', shape, colour].filter(Boolean).join(' ');
  return [bold && 'font-weight:bold', italic && 'font-style:italic', lines && `text-decoration:${lines}`].flatMap(
    (rule) => rule || [],
  );
}

function escapeText(text: string): string {
  // XML has no way to write the last of these.
  return text
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/[\p{Cc}\p{Surrogate}\uFFFE\uFFFF]/gu, '\uFFFD');
}
