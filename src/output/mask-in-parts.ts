import { pace } from '../base/pace.js';
import type { MaskText } from './mask.js';
import { LOOK_BACK } from './mask.js';
import { isSecondHalf } from './piece.js';

/** A longer text is masked and sent in parts. */
export const LARGE_CHARS = 256 * 1024;

/** Masks a long text without holding up the event loop. Each part is searched with the text around it. */
export async function* maskedParts(text: string, mask: MaskText): AsyncGenerator<string> {
  for (let from = 0; from < text.length; ) {
    if (text.length > LARGE_CHARS) await pace();
    const to = from + LARGE_CHARS + (isSecondHalf(text, from + LARGE_CHARS) ? 1 : 0);
    const first = Math.max(0, from - LOOK_BACK);
    yield mask(text.slice(first, to + LOOK_BACK)).slice(from - first, to - first);
    from = to;
  }
}

export async function maskPaced(text: string, mask: MaskText): Promise<string> {
  let masked = '';
  for await (const part of maskedParts(text, mask)) masked += part;
  return masked;
}
