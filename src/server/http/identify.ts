import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Caller, Credentials } from '../../access/authenticator.js';
import type { App } from '../../app/assemble.js';
import type { RequestSource } from '../../audit/request-audit.js';
import { RequestAudit } from '../../audit/request-audit.js';
import { merged } from '../../base/merged.js';
import { asString } from '../../base/strings.js';
import type { Request } from '../../operations/operation.js';
import { refuseIfAutomatic } from './automatic-requests.js';
import type { BodyReader } from './body-reader.js';
import type { Connections } from './connections.js';
import { resourceOf } from './oauth-issuer.js';
import type { RequestSignals } from './request-signal.js';

/** What every transport over HTTP needs. */
export interface TransportParts
  extends Pick<App, 'requests' | 'authenticator' | 'auditLog' | 'mask' | 'logger' | 'baseUrl'> {
  signals: RequestSignals;
  connections: Connections;
  bodies: BodyReader;
}

export interface Incoming {
  transport: 'http' | 'mcp' | 'console';
  operation: string;
  /** Where the key or the URL's signature may be, beside the header. */
  values: Record<string, unknown>;
  /** Who the console's cookie stands for. No other transport looks at cookies. */
  signedIn?: Caller | undefined;
}

/** Finds the caller, and ties the connection to its key. A refusal goes into the audit log. */
export function identify(
  { authenticator, auditLog, signals, connections, bodies }: TransportParts,
  { request, raw }: FastifyReply,
  { transport, operation, values, signedIn }: Incoming,
): Request {
  const source: RequestSource = { caller: { kind: 'anyone' }, transport, address: request.ip };
  try {
    source.caller = signedIn ?? authenticator.identify(credentialsOf(request, values));
    if (transport === 'http') refuseIfAutomatic(request.headers);
  } catch (error) {
    new RequestAudit(auditLog, source, { operation }).recordFailure(error);
    throw error;
  }
  connections.claim(request.raw.socket, raw, quotaName(source.caller));
  bodies.claim(raw, quotaName(source.caller));
  return merged(source, { notes: [], signal: signals.of(raw, source.caller.key) });
}

/** Whose share of the connections and of memory a request takes. */
export function quotaName({ kind, key }: Caller): string {
  return `${kind}${key?.id ?? ''}`;
}

export function credentialsOf(
  request: FastifyRequest,
  { hash, sig, session, ticket }: Record<string, unknown>,
): Credentials {
  const bearer = /^Bearer +(\S.*)$/i.exec(request.headers.authorization ?? '')?.[1];
  // A key made by `openssl rand -base64` has a `+`, which arrives as a space when it is pasted into a URL.
  const keys = typeof hash === 'string' ? [hash, ...(hash.includes(' ') ? [hash.replaceAll(' ', '+')] : [])] : [];
  return {
    keys: bearer ? [...keys, Buffer.from(bearer, 'latin1').toString()] : keys,
    token: bearer && request.routeOptions.url === '/mcp' ? { value: bearer, resource: resourceOf(request) } : undefined,
    link:
      typeof sig === 'string'
        ? { session: asString(session), ticket: Number(asString(ticket)), signature: sig }
        : undefined,
    address: () => request.ip,
  };
}
