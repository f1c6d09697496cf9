import type { FastifyInstance, FastifyReply } from 'fastify';
import { unauthorized } from '../../access/authenticator.js';
import { keyIdIn } from '../../access/oauth/tokens.js';
import { GatewayError, quoted } from '../../base/errors.js';
import type { Request } from '../../operations/operation.js';
import type { TransportParts } from '../http/identify.js';
import { credentialsOf, identify } from '../http/identify.js';
import { challenge } from '../http/oauth-issuer.js';
import { readQuery } from '../http/request-parameters.js';
import { isV2 } from '../http/v2.js';
import type { createHttpHandler } from './http-handler.js';

const LOOPBACK = ['localhost', '127.0.0.1', '[::1]'];

/** MCP over Streamable HTTP. The SDK is loaded for the first client. */
export function addMcpRoute(app: FastifyInstance, parts: TransportParts): void {
  let handler: Promise<ReturnType<typeof createHttpHandler>> | undefined;
  app.addHook('onClose', async () => (await handler)?.close());

  app.all('/mcp', async (request, reply) => {
    checkOrigin(request.headers.origin, parts.baseUrl());
    const { hash, session } = readQuery(request).values;
    const source = identifyClient(parts, reply, hash);
    source.v2 = isV2(request);
    handler ??= import('./http-handler.js').then(({ createHttpHandler }) => createHttpHandler(parts));
    return (await handler).answer(reply, source, typeof session === 'string' && session ? session : undefined);
  });
}

/** A refusal tells the client where OAuth starts. */
function identifyClient(parts: TransportParts, reply: FastifyReply, hash: unknown): Request {
  try {
    return identify(parts, reply, { transport: 'mcp', operation: 'mcp', values: { hash } });
  } catch (error) {
    if (!(error instanceof GatewayError)) throw error;
    const { keys } = credentialsOf(reply.request, { hash });
    const isGuess = keys.some((key) => !keyIdIn('access', key));
    // Hosted connectors share their addresses, and only a 401 makes one sign in or refresh its token.
    const refusal = error.code === 'too_many_failures' && !isGuess ? unauthorized(false, true) : error;
    if (refusal.code !== 'unauthorized') throw refusal;
    const wrong = isGuess
      ? 'Shellgate does not take this key. It is wrong, revoked or expired.'
      : 'The access token has ended.';
    reply.header('www-authenticate', challenge(reply.request, parts.baseUrl(), keys.length > 0 ? wrong : undefined));
    throw refusal;
  }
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
