import { closeSync, openSync, readSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { withFile } from '../storage/files.js';
import type { Mask } from './mask.js';

// Other requests get a turn after each chunk. Larger ones are faster to stream, and hold those requests up longer.
const CHUNK_BYTES = 64 * 1024;
// Ordinary output often ends in a secret's first few bytes by chance, and should not be held back for that.
const TELLING_BYTES = 6;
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
      if (position > from) await setImmediate();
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
    if (end < before) await setImmediate();
    const start = Math.max(floor, end - CHUNK_BYTES);
    const chunk = withFile(output.path, 'r', (descriptor) => readAt(descriptor, output.start + start, end - start));
    for (let at = chunk.length - 1; at >= 0; at--) {
      if (chunk[at] === NEWLINE && --left === 0) return start + at + 1;
    }
  }
  return floor;
}

/** The bytes from `from` to `to`, with each copy of `secret` starred out, also one that lies across either end. */
export async function* readMaskedChunks(
  output: RawOutput,
  from: number,
  to: number,
  { secret }: Mask,
): AsyncGenerator<Buffer> {
  const margin = secret.length - 1;
  let position = Math.max(0, from - margin);
  let held: Buffer = Buffer.alloc(0);
  const wanted = (bytes: Buffer) => bytes.subarray(Math.max(0, from - position), Math.max(0, to - position));
  for await (const chunk of readChunks(output, position, Math.min(output.bytes, to + margin))) {
    const bytes = Buffer.concat([held, chunk]);
    for (let at = bytes.indexOf(secret); at >= 0; at = bytes.indexOf(secret, at + secret.length)) {
      bytes.fill('*', at, at + secret.length);
    }
    const safe = Math.max(0, bytes.length - margin);
    yield wanted(bytes.subarray(0, safe));
    held = bytes.subarray(safe);
    position += safe;
  }
  yield wanted(held);
}

/** Growing output without the start of `secret` at its end, which cannot be masked until the rest has come. */
export function withoutSecretStart(output: RawOutput, { secret }: Mask): RawOutput {
  const length = Math.min(output.bytes, secret.length);
  if (length < TELLING_BYTES) return output;
  const end = withFile(output.path, 'r', (descriptor) =>
    readAt(descriptor, output.start + output.bytes - length, length),
  );
  if (end.equals(secret)) return output;
  for (let held = length; held >= TELLING_BYTES; held--) {
    if (end.subarray(-held).equals(secret.subarray(0, held))) return { ...output, bytes: output.bytes - held };
  }
  return output;
}

function readAt(descriptor: number, position: number, length: number): Buffer {
  const buffer = Buffer.allocUnsafe(length);
  return buffer.subarray(0, readSync(descriptor, buffer, 0, length, position));
}
