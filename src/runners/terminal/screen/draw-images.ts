import { type Canvas, createCanvas, ImageData, loadImage, type SKRSContext2D } from '@napi-rs/canvas';
import { Decoder } from 'sixel/lib/Decoder.js';
import { CELL } from './cell-size.js';
import { MAX_IMAGE_PIXELS } from './image-sequences.js';
import type { ImageContent } from './screen.js';

// A few bytes can paint the same pixels for minutes, so the images of one picture share this much time.
const DECODE_MS = 5000;
const STEP_BYTES = 1024;
const NOT_DECODED = '#767676';

/** `scrollback` is how many lines the picture has above the screen. An image that cannot be decoded is a grey box. */
export async function drawImages(context: SKRSContext2D, images: ImageContent[], scrollback: number): Promise<void> {
  const deadline = performance.now() + DECODE_MS;
  const topOf = (row: number) => (scrollback + row - 1) * CELL.height;
  context.fillStyle = NOT_DECODED;
  // The canvas holds on to each image until it is encoded, so they share a number of pixels too. The lowest come first.
  let pixelsLeft = MAX_IMAGE_PIXELS;
  for (const image of images.toReversed()) {
    const fits = image.pixels <= pixelsLeft;
    if (fits) pixelsLeft -= image.pixels;
    const source = fits ? await decode(image, deadline).catch(() => undefined) : undefined;
    for (const { row, from, to, top, left } of image.strips) {
      const whole = [left * CELL.width, topOf(top), image.width, image.height] as const;
      context.save();
      context.beginPath();
      context.rect(from * CELL.width, topOf(row), (to - from) * CELL.width, CELL.height);
      context.clip();
      if (source) context.drawImage(source, ...whole);
      else context.fillRect(...whole);
      context.restore();
    }
  }
}

async function decode(image: ImageContent, deadline: number): Promise<Canvas | undefined> {
  if (performance.now() > deadline) return undefined;
  const bytes = Buffer.from(image.base64, 'base64');
  if (image.format === 'sixel') return decodeSixel(bytes, image, deadline);
  const source = await loadImage(bytes);
  // It is scaled once, and not for each strip.
  const shown = createCanvas(image.width, image.height);
  const pen = shown.getContext('2d');
  pen.imageSmoothingQuality = 'high';
  pen.drawImage(source, 0, 0, image.width, image.height);
  return shown;
}

function decodeSixel(bytes: Buffer, { width, height }: ImageContent, deadline: number): Canvas | undefined {
  const decoder = new Decoder({ memoryLimit: 4 * width * height });
  // Pixels that are not set stay transparent.
  decoder.init(0);
  // Raster attributes of our own, in place of any that it has, hold the decoder to the size that was measured.
  decoder.decodeString(`"1;1;${width};${height}$`);
  const start = /^\s*"[\d;]*/.exec(bytes.toString('latin1', 0, 64))?.[0].length ?? 0;
  for (let at = start; at < bytes.length; at += STEP_BYTES) {
    if (performance.now() > deadline) return undefined;
    decoder.decode(bytes.subarray(at, at + STEP_BYTES));
  }
  const canvas = createCanvas(width, height);
  canvas.getContext('2d').putImageData(new ImageData(decoder.data8, decoder.width, decoder.height), 0, 0);
  return canvas;
}
