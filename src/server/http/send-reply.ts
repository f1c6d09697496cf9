import { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { pace } from '../../base/pace.js';
import type { MaskText } from '../../output/mask.js';
import type { BytesReply, Text } from '../../replies/reply.js';
import { hasStream, isShort, jsonParts, stringify, textParts } from '../../replies/serialize.js';

export const PLAIN_TEXT = 'text/plain; charset=utf-8';
export const JSON_TEXT = 'application/json; charset=utf-8';

// Small parts are joined up to this size, since each write costs a system call.
const BATCH_CHARS = 32_768;

export function sendText(reply: FastifyReply, parts: Text[] | AsyncIterable<Text>, mask: MaskText): FastifyReply {
  return reply.type(PLAIN_TEXT).send(isShort(parts) ? mask(parts.join('')) : stream(textParts(parts, mask)));
}

export function sendJson(reply: FastifyReply, value: Record<string, unknown>, mask: MaskText): FastifyReply {
  return reply.type(JSON_TEXT).send(hasStream(value) ? stream(jsonParts(value, mask)) : stringify(value, mask));
}

export function sendBytes(reply: FastifyReply, { type, bytes, length, headers }: BytesReply): FastifyReply {
  reply.type(type).headers({ ...headers, ...(length !== undefined && { 'content-length': length }) });
  return reply.send(Readable.from(bytes, { objectMode: false }));
}

function stream(parts: AsyncIterable<string>): Readable {
  async function* batches(): AsyncGenerator<string> {
    let batch = '';
    for await (const part of parts) {
      batch += part;
      if (batch.length < BATCH_CHARS) continue;
      yield batch;
      batch = '';
      await pace();
    }
    yield batch;
  }
  return Readable.from(batches(), { objectMode: false });
}
