import type { FastifyRequest } from 'fastify';
import type { Caller } from '../access/authenticator.js';
import type { Services } from '../operations/services.js';

/** Finds the caller from a key in `values` or the header, or from a signed link. */
export function identify(
  { authenticator }: Services,
  request: FastifyRequest,
  values: Record<string, unknown>,
): Caller {
  const { hash, sig, session, ticket } = values;
  const bearer = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '')?.[1];
  // A key made by `openssl rand -base64` has a `+`, which arrives as a space when it is pasted into a URL.
  const keys = typeof hash === 'string' ? [hash, ...(hash.includes(' ') ? [hash.replaceAll(' ', '+')] : [])] : [];
  return authenticator.identify({
    keys: bearer ? [...keys, Buffer.from(bearer, 'latin1').toString()] : keys,
    link: typeof sig === 'string' ? { session: String(session), ticket: Number(ticket), signature: sig } : undefined,
    address: () => request.ip,
  });
}
