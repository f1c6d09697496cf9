import type { IncomingHttpHeaders } from 'node:http';
import {
  CLIENT_CAPABILITIES_META_KEY,
  CLIENT_INFO_META_KEY,
  classifyInboundRequest,
  isJsonContentType,
  PROTOCOL_VERSION_META_KEY,
  SUPPORTED_PROTOCOL_VERSIONS,
} from '@modelcontextprotocol/server';
import { z } from 'zod';
import { TOOL_OPERATIONS } from './tools.js';

/** The first protocol in which each request carries its version and its client in `_meta`, as an envelope. */
const MODERN = '2026-07-28';
const ENVELOPE: string[] = [PROTOCOL_VERSION_META_KEY, CLIENT_INFO_META_KEY, CLIENT_CAPABILITIES_META_KEY];
const RESERVED_PREFIX = 'io.modelcontextprotocol/';

const identifier = z.union([z.int(), z.string()]);
const callSchema = z.strictObject({
  jsonrpc: z.literal('2.0'),
  id: identifier,
  method: z.literal('tools/call'),
  params: z.strictObject({
    name: z.enum(TOOL_OPERATIONS.map(({ name }) => name)),
    arguments: z.record(z.string(), z.unknown()).optional(),
    _meta: z.looseObject({ progressToken: identifier.optional() }).optional(),
  }),
});

export interface PlainCall {
  id: string | number;
  name: string;
  args: Record<string, unknown>;
  progressToken: string | number | undefined;
  modern: boolean;
}

/**
 * Recognises a POST that is a correct call of a tool and asks nothing more of the protocol, as nearly all are. Anything
 * else is left to the SDK, so a doubt costs time and never a wrong answer.
 */
export function readPlainCall(headers: IncomingHttpHeaders, body: unknown): PlainCall | undefined {
  const { accept = '', 'content-type': type = '', 'mcp-protocol-version': version } = headers;
  if (!accept.includes('application/json') || !accept.includes('text/event-stream') || !isJsonContentType(type))
    return undefined;
  const message = callSchema.safeParse(body).data;
  if (!message) return undefined;

  const { name, arguments: args = {}, _meta = {} } = message.params;
  const reserved = Object.keys(_meta).filter((key) => key.startsWith(RESERVED_PREFIX));
  const modern = version === MODERN;
  const plain = modern
    ? reserved.every((key) => ENVELOPE.includes(key)) && isModernCall(headers, name, body)
    : reserved.length === 0 && (version === undefined || isOlderVersion(String(version)));
  return plain ? { id: message.id, name, args, progressToken: _meta.progressToken, modern } : undefined;
}

function isOlderVersion(version: string): boolean {
  return version < MODERN && SUPPORTED_PROTOCOL_VERSIONS.includes(version);
}

function isModernCall(headers: IncomingHttpHeaders, name: string, body: unknown): boolean {
  if (headers['mcp-method'] !== 'tools/call' || headers['mcp-name'] !== name) return false;
  return classifyInboundRequest({ httpMethod: 'POST', protocolVersionHeader: MODERN, body }).kind === 'modern';
}
