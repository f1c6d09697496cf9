import { closeSync, openSync } from 'node:fs';
import { readAt, withFile } from '../base/files.js';
import { pace } from '../base/pace.js';
import { findAmongEscapes, unfinishedAmongEscapes } from './escaped-text.js';
import { LOOK_BACK, type Mask } from './mask.js';

// Other requests get a turn after each chunk. Larger ones are faster to stream, and hold those requests up longer.
const CHUNK_BYTES = 64 * 1024;
// Each masked chunk is searched with the bytes around it, so small ones would cost several times their size.
const MASKED_CHUNK_BYTES = 128 * 1024;
// Enough for the longest listed value with a colour for each character.
const LOOK_AHEAD_BYTES = 16 * 1024;
// So little is read at once, and never waits behind long reads.
const SMALL_BYTES = 8 * 1024;
const NEWLINE = 0x0a;

/** A stretch of a file that holds raw output. All other positions count from its `start`. */
export interface RawOutput {
  path: string;
  start: number;
  bytes: number;
}

export async function* readChunks(output: RawOutput, from: number, to = output.bytes): AsyncGenerator<Buffer> {
  if (from >= to) return;
  const descriptor = openSync(output.path, 'r');
  try {
    for (let position = from; position < to; ) {
      if (to - from > SMALL_BYTES) await pace();
      const chunk = readAt(descriptor, output.start + position, Math.min(CHUNK_BYTES, to - position));
      if (chunk.length === 0) return;
      position += chunk.length;
      yield chunk;
    }
  } finally {
    closeSync(descriptor);
  }
}

/** Where the last `lines` lines start. A final newline does not begin another. */
export function tailStart(output: RawOutput, lines: number): Promise<number> {
  return lines === 0 ? Promise.resolve(output.bytes) : afterNewlines(output, lines, output.bytes - 1, 0);
}

/** The position after the `count`th newline before `before`, or `floor` if there are fewer down to there. */
export async function afterNewlines(output: RawOutput, count: number, before: number, floor: number): Promise<number> {
  let left = count;
  for (let end = before; end > floor; end -= CHUNK_BYTES) {
    if (end < before) await pace();
    const start = Math.max(floor, end - CHUNK_BYTES);
    const chunk = withFile(output.path, 'r', (descriptor) => readAt(descriptor, output.start + start, end - start));
    for (let at = chunk.length - 1; at >= 0; at--) {
      if (chunk[at] === NEWLINE && --left === 0) return start + at + 1;
    }
  }
  return floor;
}

/** The bytes from `from` to `to`, with a star for each byte of a secret, also one that lies across either end. */
export async function* readMaskedChunks(
  output: RawOutput,
  from: number,
  to: number,
  mask: Mask,
): AsyncGenerator<Buffer> {
  if (from >= to) return;
  const descriptor = openSync(output.path, 'r');
  try {
    for (let position = from; position < to; position += MASKED_CHUNK_BYTES) {
      if (to - from > SMALL_BYTES) await pace();
      const end = Math.min(to, position + MASKED_CHUNK_BYTES);
      const first = Math.max(0, position - LOOK_BACK);
      const bytes = readAt(descriptor, output.start + first, Math.min(output.bytes, end + LOOK_AHEAD_BYTES) - first);
      for (const range of findAmongEscapes(bytes.toString('latin1'), mask)) bytes.fill('*', ...range);
      yield bytes.subarray(position - first, end - first);
    }
  } finally {
    closeSync(descriptor);
  }
}

/** Growing output without the start of a secret at its end, which cannot be masked until the rest has come. */
export function withoutSecretStart(output: RawOutput, mask: Mask): RawOutput {
  if (output.bytes === 0 || readLatin1(output, output.bytes - 1, output.bytes) === '\n') return output;
  const end = readLatin1(output, Math.max(0, output.bytes - LOOK_BACK), output.bytes);
  return { ...output, bytes: output.bytes - (end.length - unfinishedAmongEscapes(end, mask)) };
}

/** With one character for each byte. */
export function readLatin1(output: RawOutput, from: number, to: number): string {
  if (from >= to) return '';
  return withFile(output.path, 'r', (descriptor) => readAt(descriptor, output.start + from, to - from)).toString(
    'latin1',
  );
}

/** As `readChunks`, in smaller pieces where control characters make cleaning slow. */
export async function* readForCleaning(output: RawOutput, from: number): AsyncGenerator<Buffer> {
  for await (const chunk of readChunks(output, from)) {
    const step = chunk.includes(0x1b) || chunk.includes(0x08) ? CHUNK_BYTES / 8 : CHUNK_BYTES;
    for (let at = 0; at < chunk.length; at += step) {
      if (at > 0) await pace();
      yield chunk.subarray(at, at + step);
    }
  }
}
