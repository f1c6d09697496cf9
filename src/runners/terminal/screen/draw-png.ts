import { createRequire } from 'node:module';

import { createCanvas, GlobalFonts, type SKRSContext2D } from '@napi-rs/canvas';
import { CELL } from './cell-size.js';
import { drawImages } from './draw-images.js';
import { drawUnderline } from './draw-underline.js';
import { PackedRow } from './packed-row.js';
import { BACKGROUND } from './palette.js';
import { type ImageContent, inks, isRun, type Span } from './screen.js';

const require = createRequire(import.meta.url);

/** All from npm packages, so that a picture is the same on a machine with no fonts. Unifont has what the others lack. */
const FONTS = {
  // A family for each cut, since the renderer takes the last of a family's files whatever the weight.
  ...Object.fromEntries(
    ['', 'Bold', 'Oblique', 'BoldOblique'].map((cut) => [
      `Mono${cut}`,
      `dejavu-fonts-ttf/ttf/DejaVuSansMono${cut && `-${cut}`}.ttf`,
    ]),
  ),
  Emoji: 'twemoji-colr-font/twemoji.woff2',
  Rest: '@fontsource/unifont/files/unifont-latin-400-normal.woff',
};
// The fonts belong to the process, so an earlier thread may have loaded them.
for (const [family, file] of Object.entries(FONTS))
  if (!GlobalFonts.has(`Shellgate${family}`)) GlobalFonts.registerFromPath(require.resolve(file), `Shellgate${family}`);

// A larger picture is scaled down. This is 24 MB while it is drawn, and more than a vision model takes in.
const MAX_PIXELS = 6_000_000;

export interface Drawing {
  cols: number;
  lines: Pick<PackedRow, 'text' | 'layout'>[];
  /** How many of the lines are above the screen. */
  scrollback: number;
  images: ImageContent[];
}

export async function drawPng({ cols, lines, scrollback, images }: Drawing): Promise<Buffer> {
  const [width, height] = [cols * CELL.width, lines.length * CELL.height];
  // Rows stay a whole number of pixels high, so that no seams show between them.
  const scale = Math.floor(CELL.height * Math.min(1, Math.sqrt(MAX_PIXELS / (width * height)))) / CELL.height;
  const canvas = createCanvas(Math.round(width * scale), Math.round(height * scale));
  const context = canvas.getContext('2d');
  context.fillStyle = BACKGROUND;
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.scale(scale, scale);
  for (const [row, { text, layout }] of lines.entries()) {
    const { spans } = new PackedRow(text, layout, false);
    for (const span of spans) fillCells(context, span, row * CELL.height, scale);
    for (const span of spans) drawText(context, span, row * CELL.height);
  }
  await drawImages(context, images, scrollback);
  const png = canvas.encodeSync('png');
  // Frees the pixels now, since the garbage collector may take several pictures to get to them.
  canvas.width = 1;
  return png;
}

function fillCells(context: SKRSContext2D, { col, width, style }: Span, top: number, scale: number): void {
  const edge = (at: number) => Math.round(at * CELL.width * scale) / scale;
  context.fillStyle = inks(style).fill;
  context.fillRect(edge(col), top, edge(col + width) - edge(col), CELL.height);
}

function drawText(context: SKRSContext2D, span: Span, top: number): void {
  const { text, col, width, style } = span;
  const [left, length] = [col * CELL.width, width * CELL.width];
  const ink = inks(style).text + (style.dim ? '99' : '');
  context.fillStyle = ink;
  if (style.underline) drawUnderline(context, span, top);
  if (style.underlineColour !== undefined) context.fillStyle = ink;
  if (style.struck) context.fillRect(left, top + CELL.baseline - 5, length, 1);
  if (!text.trim()) return;
  // The main font has a few emoji too, narrow and without colour. The emoji font's keycaps come out blank, and its ©, ®
  // and ™ too dark to see.
  const emoji = width === 2 && /\p{Emoji_Presentation}|[^\d#*©®™]\uFE0F/u.test(text);
  const cut = `${style.bold ? 'Bold' : ''}${style.italic ? 'Oblique' : ''}`;
  const families = (emoji ? ['Emoji', 'Rest'] : [`Mono${cut}`, 'Mono', 'Rest', 'Emoji']).map(
    (name) => `Shellgate${name}`,
  );
  // Wide characters come from Unifont, which is drawn on a grid of 16 pixels.
  const size = width === 2 && !isRun(span) && !emoji ? 16 : CELL.fontSize;
  context.font = `${size}px ${families.join()}`;
  context.fillText(emoji ? text : text.replace('\uFE0F', ''), left, top + CELL.baseline, length + 1);
}
