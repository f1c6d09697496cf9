import type { FastifyInstance } from 'fastify';
import { GatewayError, quoted } from '../../base/errors.js';
import { parseJson } from '../../base/files.js';
import type { TransportParts } from '../http/identify.js';
import { identify } from '../http/identify.js';
import { readQuery } from '../http/request-parameters.js';
import type { createHttpHandler } from './http-handler.js';

const LOOPBACK = ['localhost', '127.0.0.1', '[::1]'];

/** MCP over Streamable HTTP. The SDK is loaded for the first client. */
export function addMcpRoute(app: FastifyInstance, parts: TransportParts): void {
  let handler: Promise<ReturnType<typeof createHttpHandler>> | undefined;
  app.addHook('onClose', async () => (await handler)?.close());

  app.all('/mcp', async (request, reply) => {
    checkOrigin(request.headers.origin, parts.baseUrl());
    const { hash, session } = readQuery(request).values;
    const source = identify(parts, reply, { transport: 'mcp', operation: 'mcp', values: { hash } });
    handler ??= import('./http-handler.js').then(({ createHttpHandler }) => createHttpHandler(parts));

    const headers = Object.entries(request.headers).flatMap(([name, value]) =>
      typeof value === 'string' && name !== 'authorization' ? [[name, value] as [string, string]] : [],
    );
    const body = request.method === 'POST' && Buffer.isBuffer(request.body) ? request.body : undefined;
    const parsed = parseJson(body?.toString());
    const hangUp = new AbortController();
    reply.raw.once('close', () => hangUp.abort());
    // A body that is not JSON is left to the SDK, which answers as the protocol says.
    const message = new Request(`${parts.baseUrl()}/mcp`, {
      method: request.method === 'TRACE' ? 'GET' : request.method,
      headers,
      signal: hangUp.signal,
      ...(body && parsed === undefined && { body }),
    });
    const known = { ...source, unseen: () => reply.raw.destroyed };
    const defaultSession = typeof session === 'string' && session ? session : undefined;
    const response = await (await handler).fetch(message, known, defaultSession, parsed);
    response.headers.delete('cache-control');
    return reply.send(response);
  });
}

/** Only a browser sends an Origin. A page from elsewhere must not reach a gateway on its visitor's machine. */
function checkOrigin(origin: string | undefined, baseUrl: string): void {
  if (origin === undefined || origin === new URL(baseUrl).origin) return;
  if (URL.canParse(origin) && LOOPBACK.includes(new URL(origin).hostname)) return;
  throw new GatewayError(
    'forbidden_origin',
    `Requests from pages of ${quoted(origin)} are refused`,
    "A browser may use /mcp from the gateway's own address, which is FQDN, or from localhost.",
  );
}
