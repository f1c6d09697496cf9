import { createHash } from 'node:crypto';
import { pace } from '../base/pace.js';
import { Semaphore } from '../base/semaphore.js';
import type { OpenFile } from '../hosts/host-files.js';
import { findAmongEscapes } from '../output/escaped-text.js';
import { LOOK_AHEAD, LOOK_BACK, type Mask } from '../output/mask.js';
import { isSecondHalf } from '../output/piece.js';
import { starOut } from '../output/secrets/ranges.js';
import type { Encoding } from './encodings.js';
import { binaryFile, decode, detectEncoding, newlineOf, SAMPLE_BYTES } from './encodings.js';
import { chunksOf } from './file-access.js';

const MAX_CHARACTER_BYTES = 4;
/** A larger page is masked in steps of this size, and read again while it is sent. */
const STEP_BYTES = 128 * 1024;
const largePages = new Semaphore(2);

export interface PageRequest {
  line?: number | undefined;
  lines?: number | undefined;
  offset?: number | undefined;
  maxBytes: number;
  encoding?: string | undefined;
  /** Secrets are starred out, also where the page starts or ends inside one. */
  mask: Mask;
}

export interface Page {
  /** A large one is read from the file that `open` gives, and is not held. */
  content: string | ((open: () => Promise<OpenFile>) => AsyncGenerator<string>);
  hasStars: boolean;
  sha256: string;
  encoding: string;
  total_lines: number;
  /** The line in which the content starts. */
  line: number;
  offset: number;
  truncated: boolean;
  next_offset: number;
  /** Where the rest starts, if it starts with a line. */
  next_line: number | null;
}

/** A stretch of a text file, by lines or bytes. The whole file is read once, for its hash, and is never in memory. */
export async function readPage(path: string, file: OpenFile, request: PageRequest): Promise<Page> {
  const sample = await file.read(0, SAMPLE_BYTES);
  const guess = detectEncoding(sample, request.encoding);
  if (!guess) throw binaryFile(path, file.size);
  const newline = newlineOf(guess.name);
  const unit = newline.length;
  const wantedOffset =
    request.offset === undefined ? undefined : Math.min(request.offset - (request.offset % unit), file.size);
  const found = await survey(file, newline, { ...request, offset: wantedOffset });

  const from = Math.max(found.from, guess.bom);
  const length = Math.max(0, Math.min(found.to - from, Math.max(request.maxBytes, 4)));
  const truncated = from + length < found.to;
  const sure = guess.name !== 'utf-8' || guess.bom > 0 || request.encoding || file.size <= SAMPLE_BYTES;
  const release = length > STEP_BYTES ? await largePages.take() : undefined;
  try {
    const whole = await readAround(file, from, length, guess.bom);
    const rest = whole.around.subarray(whole.margin);
    const bytes = rest.subarray(0, truncated ? pageEnd(rest, length, newline) : length);
    const name = sure ? guess.name : encodingWithPage(sample, bytes);
    const end = from + bytes.length;
    const stretch = { from, to: end, encoding: { name, bom: guess.bom }, mask: request.mask };
    const small = release
      ? undefined
      : maskedText(whole.around, whole.margin, whole.margin + bytes.length, name, request.mask);
    let [newlines, endsLine, hasStars] = [0, false, false];
    for await (const part of small === undefined ? maskedParts(file, stretch) : [small]) {
      newlines += part.split('\n').length - 1;
      endsLine = part.endsWith('\n');
      hasStars ||= part.includes('******');
    }
    return {
      content: small ?? rereading(stretch),
      hasStars,
      sha256: found.sha256,
      encoding: name,
      total_lines: file.size > guess.bom ? found.total : 0,
      line: found.line,
      offset: from,
      truncated,
      next_offset: end,
      next_line: end < file.size && endsLine ? found.line + newlines : null,
    };
  } finally {
    release?.();
  }
}

interface Stretch {
  from: number;
  to: number;
  encoding: Encoding;
  mask: Mask;
}

function rereading(stretch: Stretch): Page['content'] {
  return async function* (open) {
    const file = await open();
    try {
      if (file.size < stretch.to) throw new Error('The file shrank while it was read');
      yield* maskedParts(file, stretch);
    } finally {
      await file.close();
    }
  };
}

async function* maskedParts(file: OpenFile, { from, to, encoding, mask }: Stretch): AsyncGenerator<string> {
  for (let at = from; at < to; ) {
    const { around, margin } = await readAround(file, at, STEP_BYTES, encoding.bom);
    await pace();
    const length =
      to - at > STEP_BYTES ? pageEnd(around.subarray(margin), STEP_BYTES, newlineOf(encoding.name)) : to - at;
    yield maskedText(around, margin, margin + length, encoding.name, mask);
    at += length;
  }
}

/** With `margin` bytes before, and some after, in which a secret may start or end. */
async function readAround(file: OpenFile, from: number, length: number, bom: number) {
  const margin = Math.min(from - bom, LOOK_BACK);
  return { margin, around: await file.read(from - margin, margin + length + LOOK_AHEAD * MAX_CHARACTER_BYTES) };
}

/** The text of the bytes from `from` to `to`. Secrets are looked for in all of `around`. */
function maskedText(around: Buffer, from: number, to: number, encoding: string, mask: Mask): string {
  const text = decode(around, encoding);
  const secrets = findAmongEscapes(text, mask);
  if (secrets.length === 0) return decode(around.subarray(from, to), encoding);
  const indexOf = (position: number) => {
    const { length } = decode(around.subarray(0, position), encoding);
    return isSecondHalf(text, length) ? length + 1 : length;
  };
  return starOut(text, secrets, indexOf(from), indexOf(to));
}

/** The first bytes that are not ASCII may come after the sample. Characters that either one cuts are left out. */
function encodingWithPage(sample: Buffer, page: Buffer): string {
  const parts = [
    sample.subarray(0, sample.lastIndexOf(0x0a) + 1),
    page.subarray(page.findIndex((byte) => byte >> 6 !== 2)),
  ];
  return detectEncoding(Buffer.concat(parts))?.name ?? 'utf-8';
}

async function survey(
  file: OpenFile,
  newline: Buffer,
  { line = 1, lines, offset }: Pick<PageRequest, 'line' | 'lines' | 'offset'>,
) {
  const hash = createHash('sha256');
  const found = { from: offset ?? (line === 1 ? 0 : file.size), to: file.size, line };
  let [count, position, lastEnd] = [0, 0, 0];
  const needle = newline.length === 1 ? 0x0a : newline;
  for await (const chunk of chunksOf(file)) {
    await pace();
    hash.update(chunk);
    for (let at = chunk.indexOf(needle); at >= 0; at = chunk.indexOf(needle, at + 1)) {
      if (at % newline.length !== 0) continue;
      count++;
      lastEnd = position + at + newline.length;
      if (offset !== undefined && lastEnd <= offset) found.line = count + 1;
      else if (offset === undefined && count + 1 === line) found.from = lastEnd;
      else if (lines !== undefined && count + 1 === found.line + lines) found.to = lastEnd;
    }
    position += chunk.length;
  }
  return { ...found, total: count + Number(lastEnd < position), sha256: hash.digest('hex') };
}

/** After the last whole line, or within a longer one after a whole character. */
function pageEnd(bytes: Buffer, length: number, newline: Buffer): number {
  const unit = newline.length;
  let end = length - (length % unit);
  for (let at = end - unit; at >= 0; at -= unit) {
    if (bytes[at] === newline[0] && bytes.compare(newline, 0, unit, at, at + unit) === 0) return at + unit;
  }
  if (unit === 2) return ((bytes[end - (newline[0] ? 1 : 2)] ?? 0) & 0xfc) === 0xd8 ? end - 2 : end;
  for (let back = 0; unit === 1 && back < 3 && (bytes[end] ?? 0) >> 6 === 2; back++) end--;
  return end;
}
