import { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { type BytesReply, ListStream, type Text, TextStream } from '../operations/replies/reply.js';
import type { Mask } from '../output/piece.js';

export const PLAIN_TEXT = 'text/plain; charset=utf-8';
export const JSON_TEXT = 'application/json; charset=utf-8';

// Small parts are joined up to this size, since each write costs a system call.
const BATCH_CHARS = 32_768;

export function sendText(reply: FastifyReply, parts: Text[] | AsyncIterable<Text>, mask: Mask): FastifyReply {
  const whole = Array.isArray(parts) && parts.every((part) => typeof part === 'string');
  return reply.type(PLAIN_TEXT).send(whole ? mask(parts.join('')) : stream(textParts(parts, mask)));
}

export function sendJson(reply: FastifyReply, value: Record<string, unknown>, mask: Mask): FastifyReply {
  return reply.type(JSON_TEXT).send(hasStream(value) ? stream(jsonParts(value, mask)) : stringify(value, mask));
}

export function sendBytes(reply: FastifyReply, { type, bytes, length, headers }: BytesReply): FastifyReply {
  reply.type(type).headers({ ...headers, ...(length !== undefined && { 'content-length': length }) });
  return reply.send(Readable.from(bytes, { objectMode: false }));
}

async function* textParts(parts: Text[] | AsyncIterable<Text>, mask: Mask): AsyncGenerator<string> {
  for await (const part of parts) {
    if (typeof part === 'string') yield mask(part);
    else yield* part.parts;
  }
}

async function* jsonParts(value: unknown, mask: Mask): AsyncGenerator<string> {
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

function hasStream(value: unknown): boolean {
  return Object.values(value ?? {}).some((field) => field instanceof TextStream || field instanceof ListStream);
}

/** Strings are masked before they are escaped, which could change how the key is spelled. */
function stringify(value: unknown, mask: Mask): string {
  return JSON.stringify(value, (_name, field) => (typeof field === 'string' ? mask(field) : field));
}

function stream(parts: AsyncIterable<string>): Readable {
  async function* batches(): AsyncGenerator<string> {
    let batch = '';
    for await (const part of parts) {
      batch += part;
      if (batch.length < BATCH_CHARS) continue;
      yield batch;
      batch = '';
    }
    yield batch;
  }
  return Readable.from(batches(), { objectMode: false });
}
