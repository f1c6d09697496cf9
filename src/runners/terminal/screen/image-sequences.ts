import type { Terminal } from '@xterm/headless';
import { imageDimensionsFromData } from 'image-dimensions';
import { CELL } from './cell-size.js';
import { onPayload } from './payloads.js';

const MAX_SEQUENCE_BYTES = 8 * 1024 * 1024;
/** In pixels, as an image is shown. */
export const MAX_IMAGE_SIDE = 4096;
/** Decoding takes four bytes for each. */
export const MAX_IMAGE_PIXELS = MAX_IMAGE_SIDE ** 2;
// A JPEG says its size after its metadata.
const HEADER_BYTES = 512 * 1024;
const [REPEAT, RETURN, NEXT_BAND, EMPTY_SIXEL] = [0x21, 0x24, 0x2d, 0x3f];

interface Pixels {
  width: number;
  height: number;
}

/** An image that is not decoded yet, with the size at which it is shown. */
export interface SentImage extends Pixels {
  format: 'sixel' | 'file';
  bytes: Buffer;
  pixels: number;
}

/** Calls `show` for each sixel or iTerm2 image. One that is too large, or has no size, is ignored. */
export function onImage(terminal: Terminal, show: (image: SentImage) => void): void {
  onPayload(terminal, { final: 'q' }, MAX_SEQUENCE_BYTES, (payload, whole) => {
    if (!whole) return;
    const { width, height } = sixelSize(payload);
    if (Math.min(width, height) > 0 && Math.max(width, height) <= MAX_IMAGE_SIDE)
      show({ format: 'sixel', bytes: Buffer.from(payload), width, height, pixels: width * height });
  });

  const showFile = (options: string, encoded: string) => {
    const image = fileImage(options, Buffer.from(encoded, 'base64'), terminal);
    if (image) show(image);
  };
  let multipart: { options: string; encoded: string; bytes: number } | undefined;
  onPayload(terminal, 1337, MAX_SEQUENCE_BYTES, (payload, whole) => {
    const text = whole ? payload.toString('latin1') : '';
    const [head = '', command, options = ''] = /^(File|MultipartFile)=([^:]{0,4096})(?::|$)/.exec(text) ?? [];
    if (command === 'File') showFile(options, text.slice(head.length));
    else if (command) multipart = { options, encoded: '', bytes: 0 };
    else if (multipart && text.startsWith('FilePart=')) {
      multipart.encoded += text.slice('FilePart='.length);
      // Each part counts for more than its text, since a million tiny ones take memory too.
      multipart.bytes += text.length + 32;
      if (multipart.bytes > MAX_SEQUENCE_BYTES) multipart = undefined;
    } else if (multipart && (text === 'FileEnd' || !whole)) {
      if (whole) showFile(multipart.options, multipart.encoded);
      multipart = undefined;
    }
  });
}

/** From its raster attributes, or else from how far it draws. */
function sixelSize(sixels: Buffer): Pixels {
  const [, across, down] = /^\s*"\d*;\d*;(\d+);(\d+)/.exec(sixels.toString('latin1', 0, 64)) ?? [];
  if (Number(across) > 0 && Number(down) > 0) return { width: Number(across), height: Number(down) };
  let [width, height, x, top] = [0, 0, 0, 0];
  let repeat: number | undefined;
  for (let at = 0; at < sixels.length; at++) {
    const byte = sixels[at] as number;
    if (byte >= EMPTY_SIXEL) {
      x += repeat || 1;
      repeat = undefined;
      width = Math.max(width, x);
      height = top + 6;
    } else if (byte === REPEAT) repeat = 0;
    else if (repeat !== undefined && byte >= 0x30 && byte <= 0x39) repeat = repeat * 10 + byte - 0x30;
    else if (byte === RETURN || byte === NEXT_BAND) {
      x = 0;
      if (byte === NEXT_BAND) top += 6;
    }
  }
  return { width, height };
}

function fileImage(optionText: string, bytes: Buffer, { cols, rows }: Terminal): SentImage | undefined {
  const options = new Map(optionText.split(';').map((pair) => pair.split('=', 2) as [string, string]));
  // Any other file is a download.
  const own = options.get('inline') === '1' ? declaredSize(bytes) : undefined;
  if (!own || !(own.width * own.height > 0) || own.width * own.height > MAX_IMAGE_PIXELS) return undefined;
  const across = pixelsOf(options.get('width'), CELL.width, cols);
  const down = pixelsOf(options.get('height'), CELL.height, rows);
  const scale = across || down ? Math.min((across ?? Infinity) / own.width, (down ?? Infinity) / own.height) : 1;
  const stretched = across && down && options.get('preserveAspectRatio') === '0';
  const [width, height] = stretched ? [across, down] : [own.width * scale, own.height * scale];
  const fit = Math.min(1, (cols * CELL.width) / width, MAX_IMAGE_SIDE / height);
  const fitted = (side: number) => Math.max(1, Math.round(side * fit));
  const pixels = Math.max(own.width * own.height, fitted(width) * fitted(height));
  return { format: 'file', bytes, width: fitted(width), height: fitted(height), pixels };
}

function declaredSize(bytes: Buffer): Pixels | undefined {
  try {
    // A copy, since the library reads some formats from the start of the memory that a small buffer shares.
    return imageDimensionsFromData(new Uint8Array(bytes.subarray(0, HEADER_BYTES)));
  } catch {
    return undefined;
  }
}

/** A length is in cells, in pixels, a share of the screen, or `auto`. */
function pixelsOf(length: string | undefined, cell: number, cells: number): number | undefined {
  const [, count, unit] = /^(\d{1,9})(px|%)?$/.exec(length ?? '') ?? [];
  return Number(count) * (unit === 'px' ? 1 : unit === '%' ? (cell * cells) / 100 : cell) || undefined;
}
