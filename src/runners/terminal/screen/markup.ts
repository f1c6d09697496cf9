import { CELL } from './cell-size.js';
import { BACKGROUND, FOREGROUND } from './palette.js';
import { inks, isRun, type Screen, type Span, type Style } from './screen.js';
import { withCursor } from './with-cursor.js';

const FONTS = "'DejaVu Sans Mono',Menlo,Consolas,monospace";

export function toHtml(screen: Screen): string {
  const rows = withCursor(screen).map(({ spans }) => spans.map(spanToHtml).join(''));
  return [
    '<!doctype html>',
    `<html><head><meta charset="utf-8"><title>${escapeText(screen.title || 'Terminal')}</title></head>`,
    `<body style="background:${BACKGROUND};color:${FOREGROUND}">`,
    `<pre style="font:${CELL.fontSize}px/${CELL.height}px ${FONTS}">\n${rows.join('\n')}\n</pre>`,
    '</body></html>\n',
  ].join('\n');
}

export function toSvg(screen: Screen): string {
  const [width, height] = [screen.cols * CELL.width, screen.lines.length * CELL.height];
  const spans = withCursor(screen).flatMap(({ spans }, row) => spans.map((span) => ({ ...span, row })));
  const fills = spans.flatMap(({ col, row, width, style }) => {
    const { fill } = inks(style);
    const place = `x="${col * CELL.width}" y="${row * CELL.height}" width="${width * CELL.width}" height="${CELL.height}"`;
    return fill === BACKGROUND ? [] : `<rect ${place} fill="${fill}"/>`;
  });
  const texts = spans.flatMap(({ text, col, row, width, style }) => {
    const place = `x="${col * CELL.width}" y="${row * CELL.height + CELL.baseline}" textLength="${width * CELL.width}"`;
    const look = [`fill:${inkOf(style)}`, ...fontRules(style)].join(';');
    return text.trim() ? `<text ${place} xml:space="preserve" style="${look}">${escapeText(text)}</text>` : [];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="${FONTS}" font-size="${CELL.fontSize}" shape-rendering="crispEdges">`,
    `<title>${escapeText(screen.title || 'Terminal')}</title>`,
    `<rect width="100%" height="100%" fill="${BACKGROUND}"/>`,
    ...fills,
    ...texts,
    '</svg>\n',
  ].join('\n');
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

function fontRules({ bold, italic, underline, struck }: Style): string[] {
  const lines = [underline && 'underline', struck && 'line-through'].filter(Boolean).join(' ');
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
