import { GatewayError, systemCode } from '../../../base/errors.js';
import { PackedRow } from '../screen/packed-row.js';

// Messages are JSON, since the two sides may run on different versions of Node. A value that JSON lacks is an object
// with this key, which no variable or field can have as its name.
const KIND = '\0';

/** One line of JSON. Objects pass whole, so a field that is added to a screen or a profile needs no change here. */
export function encode(value: unknown): string {
  return `${JSON.stringify(pack(value))}\n`;
}

export function decode(line: string): unknown {
  return unpack(JSON.parse(line));
}

function pack(value: unknown): unknown {
  const as = (kind: string, content: unknown) => ({ [KIND]: kind, content });
  if (typeof value === 'number' && !Number.isFinite(value)) return as('number', String(value));
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(pack);
  if (value instanceof PackedRow) return as('row', mapFields(value, pack));
  if (value instanceof Uint32Array) return as('words', toBase64(value));
  if (value instanceof Uint8Array) return as('bytes', toBase64(value));
  if (value instanceof RegExp) return as('regexp', [value.source, value.flags]);
  if (value instanceof Map) return as('map', pack([...value]));
  if (value instanceof Set) return as('set', pack([...value]));
  if (value instanceof Error) return as('error', packError(value));
  return mapFields(value, pack);
}

function unpack(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(unpack);
  const { [KIND]: kind, content } = value as { [KIND]?: string; content?: unknown };
  switch (kind) {
    case 'number':
      return Number(content);
    case 'row':
      return Object.assign(Object.create(PackedRow.prototype), unpack(content));
    case 'words':
      // Copied, because a small buffer lies anywhere in a shared one, and words must be aligned.
      return new Uint32Array(new Uint8Array(Buffer.from(content as string, 'base64')).buffer);
    case 'bytes':
      return Buffer.from(content as string, 'base64');
    case 'regexp':
      return new RegExp(...(content as [string, string]));
    case 'map':
      return new Map(unpack(content) as [unknown, unknown][]);
    case 'set':
      return new Set(unpack(content) as unknown[]);
    case 'error':
      return unpackError(content as ReturnType<typeof packError>);
    default:
      return mapFields(value, unpack);
  }
}

function mapFields(value: object, convert: (field: unknown) => unknown): object {
  // A copy is changed in place, which is far quicker than building one, and keeps a field named __proto__ a field.
  const copy: Record<string, unknown> = { ...value };
  for (const name in copy) copy[name] = convert(copy[name]);
  return copy;
}

function toBase64({ buffer, byteOffset, byteLength }: ArrayBufferView): string {
  return Buffer.from(buffer, byteOffset, byteLength).toString('base64');
}

function packError(error: Error) {
  const { message, stack, cause } = error;
  const own = error instanceof GatewayError ? error : undefined;
  const refusal = own && { code: own.code, hint: own.hint, retryAfterSeconds: own.retryAfterSeconds };
  return { message, stack, code: systemCode(error), cause: typeof cause === 'string' ? cause : undefined, refusal };
}

function unpackError({ message, refusal, ...rest }: ReturnType<typeof packError>): Error {
  return Object.assign(
    refusal ? new GatewayError(refusal.code, message, refusal.hint, refusal.retryAfterSeconds) : new Error(message),
    rest,
  );
}
