import { isUtf8 } from 'node:buffer';
import type { FastifyRequest } from 'fastify';
import { GatewayError, invalidParameter, quoted } from '../../base/errors.js';

export interface RequestParameters {
  /** The first value of each name, from the query and the body. */
  values: Record<string, unknown>;
  /** The first thing wrong with them. It is kept back until the key has been checked. */
  problem: GatewayError | undefined;
}

export function readQuery(request: FastifyRequest): RequestParameters {
  const result: RequestParameters = { values: Object.create(null), problem: undefined };
  const url = request.raw.url ?? '';
  if (url.includes('?')) readForm(url.slice(url.indexOf('?') + 1), result);
  return result;
}

export function readParameters(request: FastifyRequest): RequestParameters {
  const result = readQuery(request);
  if (Buffer.isBuffer(request.body) && request.body.length > 0) {
    readBody(request.body, request.headers['content-type'] ?? '', result);
  }
  return result;
}

function readBody(body: Buffer, contentType: string, result: RequestParameters): void {
  // `curl -d` calls everything a form, and `fetch` calls a string plain text.
  if (/json/i.test(contentType) || /^\uFEFF?\s*\{/.test(body.toString('utf8', 0, 64))) readJson(body, result);
  else if (/^(application\/x-www-form-urlencoded|$)/i.test(contentType)) readForm(body.toString('latin1'), result);
  else {
    const hint =
      'Send a JSON object as application/json, or a form as application/x-www-form-urlencoded (curl --data-urlencode).';
    result.problem ??= new GatewayError(
      'unsupported_body',
      `A body of type ${quoted(contentType)} cannot be read`,
      hint,
    );
  }
}

function readJson(body: Buffer, result: RequestParameters): void {
  let parsed: unknown;
  try {
    parsed = JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(body));
  } catch {
    // The parser's own message quotes the body, which may hold the key.
  }
  if (typeof parsed !== 'object' || parsed === null || Array.isArray(parsed)) {
    const hint =
      'Send UTF-8 such as {"session":"main","cmd":"ls"}. Inside a string, write a newline as \\n and a quote as \\".';
    result.problem ??= new GatewayError('invalid_request', 'The body is not a valid JSON object', hint);
    return;
  }
  for (const [name, value] of Object.entries(parsed)) if (value !== null) add(name, value, result);
}

/** `text` has one character for each byte. */
function readForm(text: string, result: RequestParameters): void {
  for (const pair of text.split('&')) {
    if (pair === '') continue;
    const equals = pair.includes('=') ? pair.indexOf('=') : pair.length;
    const name = decode(pair.slice(0, equals)) ?? '\uFFFD';
    const value = decode(pair.slice(equals + 1));
    if (value !== undefined) add(name, value, result);
    else {
      const hint =
        'Its %-escapes do not spell UTF-8 text. Nothing was done. A % that is meant as itself must be sent as %25.';
      result.problem ??= invalidParameter(shownName(name), hint);
    }
  }
}

/** Decodes once. As in a browser, a `%` that starts no escape stays. Gives `undefined` if the result is not UTF-8. */
function decode(text: string): string | undefined {
  if (!/[%+\x80-\xff]/.test(text)) return text;
  const bytes = Buffer.from(text, 'latin1');
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    const escaped = byte === 0x25 ? hexDigit(bytes[at + 1]) * 16 + hexDigit(bytes[at + 2]) : Number.NaN;
    if (!Number.isNaN(escaped)) at += 2;
    bytes[length++] = Number.isNaN(escaped) ? (byte === 0x2b ? 0x20 : byte) : escaped;
  }
  const decoded = bytes.subarray(0, length);
  return isUtf8(decoded) ? decoded.toString() : undefined;
}

function hexDigit(byte = 0): number {
  const letter = byte | 0x20;
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  return letter >= 0x61 && letter <= 0x66 ? letter - 0x57 : Number.NaN;
}

function add(name: string, value: unknown, result: RequestParameters): void {
  if (name === '_') return;
  if (!(name in result.values)) result.values[name] = value;
  else
    result.problem ??= invalidParameter(
      shownName(name),
      'It was sent more than once. Send each parameter once, and an & inside a value as %26.',
    );
}

function shownName(name: string): string {
  return /^\w{1,300}$/.test(name) ? name : quoted(name);
}
