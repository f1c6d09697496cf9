import { createRequire } from 'node:module';

import { createCanvas, GlobalFonts, type SKRSContext2D } from '@napi-rs/canvas';
import { pace } from '../../../base/pace.js';
import { Semaphore } from '../../../base/semaphore.js';
import { CELL } from './cell-size.js';
import { BACKGROUND } from './palette.js';
import { inks, isRun, type Screen, type Span } from './screen.js';
import { withCursor } from './with-cursor.js';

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
for (const [family, file] of Object.entries(FONTS))
  GlobalFonts.registerFromPath(require.resolve(file), `Shellgate${family}`);

// The largest picture takes 65 MB while it is drawn.
const canvases = new Semaphore(1);

export async function toPng(screen: Screen): Promise<Buffer> {
  const release = await canvases.take();
  return draw(screen).finally(release);
}

async function draw(screen: Screen): Promise<Buffer> {
  const canvas = createCanvas(screen.cols * CELL.width, screen.lines.length * CELL.height);
  const context = canvas.getContext('2d');
  context.fillStyle = BACKGROUND;
  context.fillRect(0, 0, canvas.width, canvas.height);
  for (const [row, { spans }] of withCursor(screen).entries()) {
    await pace();
    for (const span of spans) fillCells(context, span, row * CELL.height);
    for (const span of spans) drawText(context, span, row * CELL.height);
  }
  return canvas.encode('png');
}

function fillCells(context: SKRSContext2D, { col, width, style }: Span, top: number): void {
  context.fillStyle = inks(style).fill;
  context.fillRect(col * CELL.width, top, width * CELL.width, CELL.height);
}

function drawText(context: SKRSContext2D, span: Span, top: number): void {
  const { text, col, width, style } = span;
  const [left, length] = [col * CELL.width, width * CELL.width];
  context.fillStyle = inks(style).text + (style.dim ? '99' : '');
  if (style.underline) context.fillRect(left, top + CELL.baseline + 2, length, 1);
  if (style.struck) context.fillRect(left, top + CELL.baseline - 5, length, 1);
  if (!text.trim()) return;
  // The main font has a few emoji too, narrow and without colour.
  const emoji = width === 2 && /\p{Emoji_Presentation}/u.test(text);
  const cut = `${style.bold ? 'Bold' : ''}${style.italic ? 'Oblique' : ''}`;
  const families = (emoji ? ['Emoji', 'Rest'] : [`Mono${cut}`, 'Mono', 'Rest', 'Emoji']).map(
    (name) => `Shellgate${name}`,
  );
  // Wide characters come from Unifont, which is drawn on a grid of 16 pixels.
  const size = width === 2 && !isRun(span) && !emoji ? 16 : CELL.fontSize;
  context.font = `${size}px ${families.join()}`;
  context.fillText(text, left, top + CELL.baseline, length + 1);
}
