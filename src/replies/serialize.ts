import type { MaskText } from '../output/mask.js';
import { LARGE_CHARS, maskedParts } from '../output/mask-in-parts.js';
import { ListStream, type Text, TextStream } from './reply.js';

const LARGE_ITEMS = 200;

export async function* textParts(parts: Text[] | AsyncIterable<Text>, mask: MaskText): AsyncGenerator<string> {
  for await (const part of parts) {
    yield* typeof part === 'string' ? maskedParts(part, mask) : part.parts;
  }
}

export async function* jsonParts(value: unknown, mask: MaskText): AsyncGenerator<string> {
  let separator = '';
  if (value instanceof TextStream || (typeof value === 'string' && isLarge(value))) {
    yield '"';
    for await (const part of textParts([value], mask)) yield JSON.stringify(part).slice(1, -1);
    yield '"';
  } else if (value instanceof ListStream || (Array.isArray(value) && isLarge(value))) {
    yield '[';
    for await (const item of Array.isArray(value) ? value : value.items) {
      yield separator;
      yield* jsonParts(item, mask);
      separator = ',';
    }
    yield ']';
  } else if (hasStream(value)) {
    yield '{';
    for (const [name, field] of Object.entries(value as object)) {
      if (field === undefined) continue;
      yield `${separator}${JSON.stringify(name)}:`;
      yield* jsonParts(field, mask);
      separator = ',';
    }
    yield '}';
  } else yield stringify(value, mask);
}

/** Whether the text can be masked and sent in one piece. */
export function isShort(parts: Text[] | AsyncIterable<Text>): parts is string[] {
  const size = (sum: number, part: Text) => sum + (typeof part === 'string' ? part.length : Number.POSITIVE_INFINITY);
  return Array.isArray(parts) && parts.reduce(size, 0) <= LARGE_CHARS;
}

/** Whether it has a field that must be sent in parts. */
export function hasStream(value: unknown): boolean {
  return typeof value === 'object' && Object.values(value ?? {}).some(isLarge);
}

function isLarge(field: unknown): boolean {
  if (typeof field === 'string') return field.length > LARGE_CHARS;
  return Array.isArray(field) ? field.length > LARGE_ITEMS : field instanceof TextStream || field instanceof ListStream;
}

/** Strings are masked before they are escaped, which could change how the key is spelled. */
export function stringify(value: unknown, mask: MaskText): string {
  return JSON.stringify(value, (_name, field) => (typeof field === 'string' ? mask(field) : field));
}
