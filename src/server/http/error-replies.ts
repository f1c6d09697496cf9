import { STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { briefError } from '../../app/brief-reply.js';
import { ERROR_STATUS, errorText, GatewayError, systemCode, toGatewayError } from '../../base/errors.js';
import { parseBoolean } from '../../base/settings.js';
import { asString } from '../../base/strings.js';
import type { MaskText } from '../../output/mask.js';
import { COMMON_HEADERS, urlTooLong } from './limits.js';
import { readEnvelope } from './request-parameters.js';
import { PLAIN_TEXT, sendJson, sendText } from './send-reply.js';
import { isV2 } from './v2.js';

// Closing while the client still sends would reset the connection, and the client might never read the reply.
const LINGER_MS = 2000;

/** Answers with an error, and gives it in the gateway's own terms. */
export function sendError(thrown: unknown, request: FastifyRequest, reply: FastifyReply, mask: MaskText): GatewayError {
  const error = fromFastify(thrown) ?? toGatewayError(thrown);
  const { code, message, hint, retryAfterSeconds } = error;
  const { soft, format } = envelopeOf(request);
  const isJson = asString(format).toLowerCase() === 'json';
  // A browser shows a prefetched 200 in place of asking again.
  const softened = (parseBoolean(asString(soft)) ?? isSoftByDefault(request, format)) && code !== 'automatic_request';

  reply.removeHeader('content-length').headers(COMMON_HEADERS);
  reply.code(softened ? 200 : ERROR_STATUS[code]);
  // The client may still be sending, and closing now could reset the connection before it has read this.
  if (code === 'body_too_large') reply.removeHeader('connection');
  if (code === 'unauthorized' && !reply.hasHeader('www-authenticate')) reply.header('www-authenticate', 'Bearer');
  if (retryAfterSeconds !== undefined) reply.header('retry-after', retryAfterSeconds);
  if (isJson) sendJson(reply, { error: { code, message, hint } }, mask);
  else sendText(reply, isV2(request) ? briefError(error, { notes: [] }) : [errorText(error)], mask);
  return error;
}

/** For a request that Node could not parse, and that therefore never reaches Fastify. */
export function answerBrokenRequest(cause: Error, socket: Socket): void {
  if (socket.writableEnded) return;
  const code = systemCode(cause) ?? '';
  if (!socket.writable || !code.startsWith('HPE_')) {
    socket.destroy();
    return;
  }
  socket.end(rawErrorReply(code === 'HPE_HEADER_OVERFLOW' ? urlTooLong() : malformed()));
  setTimeout(() => socket.destroy(), LINGER_MS).unref();
}

/** A whole HTTP response, for a socket that has no request. */
export function rawErrorReply(error: GatewayError): string {
  const status = ERROR_STATUS[error.code];
  const body = errorText(error);
  const headers = {
    ...COMMON_HEADERS,
    'content-type': PLAIN_TEXT,
    'content-length': Buffer.byteLength(body),
    ...(error.retryAfterSeconds && { 'retry-after': error.retryAfterSeconds }),
    connection: 'close',
  };
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  return `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${lines.join('')}\r\n${body}`;
}

/** Fetch tools drop the body of an error status. They send a GET, and want text. */
function isSoftByDefault(request: FastifyRequest, format: unknown): boolean {
  const route = request.routeOptions.url ?? '';
  const isText = /^(text)?$/i.test(asString(format ?? ''));
  return isV2(request) && request.method === 'GET' && isText && !/^\/(mcp|console)/.test(route);
}

function envelopeOf(request: FastifyRequest): Record<string, unknown> {
  try {
    return readEnvelope(request).values;
  } catch {
    // The query is past a limit too.
    return {};
  }
}

function fromFastify(error: unknown): GatewayError | undefined {
  const code = systemCode(error) ?? '';

  // Fastify's own messages may repeat the URL.
  return /^(FST_ERR_(CTP_|BAD_URL|MAX_PARAM)|ECONNRESET)/.test(code) ? malformed() : undefined;
}

function malformed(): GatewayError {
  return new GatewayError(
    'invalid_request',
    'The request is not valid HTTP',
    'URL-encode every value: a space is %20, and other characters than ASCII are %-escaped UTF-8. With curl, use -G --data-urlencode.',
  );
}
