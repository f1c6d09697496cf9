import { imageDimensionsFromData } from 'image-dimensions';
import { runInWorker, tooSlow } from '../base/bounded.js';
import { GatewayError, quoted } from '../base/errors.js';
import { withPngParts } from '../base/png-parts.js';
import { Semaphore } from '../base/semaphore.js';
import type { OpenFile } from '../hosts/host-files.js';

// Anthropic's API refuses a larger side once a conversation has over 20 images, and more than 5 MB of base64. One
// refused image makes every later request of that conversation fail.
const MAX_SIDE = 2000;
const MAX_BYTES = 3_500_000;
// Decoding takes four bytes for each pixel. This admits a photograph of 24 megapixels.
const MAX_PIXELS = 26_000_000;
const MAX_FILE_BYTES = 32 * 1024 * 1024;
const WORKER_SECONDS = 20;

const oneAtATime = new Semaphore(1);

interface Picture {
  type: string;
  bytes: Uint8Array;
}

/** The image as it is, or scaled down if a model would refuse it. */
export async function readImage(path: string, file: OpenFile, type: string): Promise<{ type: string; bytes: Buffer }> {
  const tooLarge = (limit: string) =>
    new GatewayError(
      'file_too_large',
      `The image ${quoted(path)} has over ${limit}`,
      'Scale it down with /shell first.',
    );
  if (file.size > MAX_FILE_BYTES) throw tooLarge('32 MB');
  const release = await oneAtATime.take();
  try {
    const bytes = await file.read(0, file.size);
    const task = { module: import.meta.url, name: 'fitImage', input: { type, bytes }, seconds: WORKER_SECONDS };
    const fitted = await runInWorker<Picture, Fitted>(task).catch(
      tooSlow('Reading the image', 'Scale it down with /shell first.'),
    );
    if (fitted === 'huge') throw tooLarge('26 million pixels');
    if (fitted === 'damaged')
      throw new GatewayError('binary_file', `${quoted(path)} is a damaged image`, 'format=raw gives its bytes.');
    return fitted === 'fits' ? { type, bytes } : { type: fitted.type, bytes: Buffer.from(fitted.bytes) };
  } finally {
    release();
  }
}

type Fitted = Picture | 'fits' | 'huge' | 'damaged';

/** Runs in a worker. Every image is decoded, since a model's API refuses a damaged one too. */
export async function fitImage({ type, bytes }: Picture): Promise<Fitted> {
  const { createCanvas, loadImage } = await withPngParts(
    () => import('@napi-rs/canvas'),
    "format=raw gives the image's bytes.",
  );
  let image: Awaited<ReturnType<typeof loadImage>>;
  try {
    const declared = imageDimensionsFromData(bytes);
    if (!declared) return 'damaged';
    if (declared.width * declared.height > MAX_PIXELS) return 'huge';
    image = await loadImage(Buffer.from(bytes));
  } catch {
    return 'damaged';
  }
  const longest = Math.max(image.width, image.height);
  if (longest <= MAX_SIDE && bytes.length <= MAX_BYTES) return 'fits';

  const scale = Math.min(1, MAX_SIDE / longest);
  const [width, height] = [image.width, image.height].map((side) => Math.max(1, Math.round(side * scale))) as [
    number,
    number,
  ];
  const canvas = createCanvas(width, height);
  const pen = canvas.getContext('2d');
  pen.imageSmoothingQuality = 'high';
  pen.drawImage(image, 0, 0, width, height);
  const png = type === 'image/jpeg' ? undefined : await canvas.encode('png');
  if (png && png.length <= MAX_BYTES) return { type: 'image/png', bytes: new Uint8Array(png) };
  // JPEG has no transparency, and would make it black.
  Object.assign(pen, { globalCompositeOperation: 'destination-over', fillStyle: 'white' }).fillRect(
    0,
    0,
    width,
    height,
  );
  let jpeg = await canvas.encode('jpeg', 85);
  if (jpeg.length > MAX_BYTES) jpeg = await canvas.encode('jpeg', 40);
  return { type: 'image/jpeg', bytes: new Uint8Array(jpeg) };
}
