import type { MaskText } from '../output/mask.js';
import { ListStream, type Text, TextStream } from './reply.js';

export async function* textParts(parts: Text[] | AsyncIterable<Text>, mask: MaskText): AsyncGenerator<string> {
  for await (const part of parts) {
    if (typeof part === 'string') yield mask(part);
    else yield* part.parts;
  }
}

export async function* jsonParts(value: unknown, mask: MaskText): AsyncGenerator<string> {
  let separator = '';
  if (value instanceof TextStream) {
    yield '"';
    for await (const part of value.parts) yield JSON.stringify(part).slice(1, -1);
    yield '"';
  } else if (value instanceof ListStream) {
    yield '[';
    for await (const item of value.items) {
      yield separator;
      yield* jsonParts(item, mask);
      separator = ',';
    }
    yield ']';
  } else if (hasStream(value)) {
    yield '{';
    for (const [name, field] of Object.entries(value as object)) {
      yield `${separator}${JSON.stringify(name)}:`;
      yield* jsonParts(field ?? null, mask);
      separator = ',';
    }
    yield '}';
  } else yield stringify(value, mask);
}

export function hasStream(value: unknown): boolean {
  return Object.values(value ?? {}).some((field) => field instanceof TextStream || field instanceof ListStream);
}

/** Strings are masked before they are escaped, which could change how the key is spelled. */
export function stringify(value: unknown, mask: MaskText): string {
  return JSON.stringify(value, (_name, field) => (typeof field === 'string' ? mask(field) : field));
}
