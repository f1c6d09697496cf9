import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Caller, Credentials } from '../../access/authenticator.js';
import type { Services } from '../../app/assemble.js';
import { recordFailure } from '../../audit/request-audit.js';
import type { Arrival } from '../../operations/operation.js';
import { refuseIfAutomatic } from './automatic-requests.js';
import type { Waiters } from './request-signal.js';

// A request that only waited is answered with a 401 well within this time.
const CUT_AFTER_MS = 300;

export interface Knock {
  door: 'http' | 'mcp' | 'console';
  operation: string;
  /** Where the key or the signed link may be, beside the header. */
  values: Record<string, unknown>;
  /** Who the console's cookie stands for. No other door looks at cookies. */
  signedIn?: Caller | undefined;
}

/** Finds the caller, and ties the connection to its key. A refusal goes into the audit log. */
export function identify(
  services: Services,
  waiters: Waiters,
  { request, raw }: FastifyReply,
  { door, operation, values, signedIn }: Knock,
): Pick<Arrival, 'services' | 'caller' | 'door' | 'address' | 'onRelease'> {
  const source = { services, caller: { kind: 'anyone' } as Caller, door, address: request.ip };
  try {
    source.caller = signedIn ?? services.authenticator.identify(credentialsOf(request, values));
    if (door === 'http') refuseIfAutomatic(request.headers);
  } catch (error) {
    recordFailure({ ...source, trail: { details: { operation }, recorded: false } }, error);
    throw error;
  }
  const { key } = source.caller;
  const cut = () => {
    waiters.release(raw);
    setTimeout(() => raw.writableFinished || raw.destroy(), CUT_AFTER_MS).unref();
  };
  if (key && !raw.destroyed) raw.once('close', services.keys.onEnd(key, cut));
  return { ...source, onRelease: (release) => waiters.add(raw, release) };
}

function credentialsOf(request: FastifyRequest, { hash, sig, session, ticket }: Record<string, unknown>): Credentials {
  const bearer = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '')?.[1];
  // A key made by `openssl rand -base64` has a `+`, which arrives as a space when it is pasted into a URL.
  const keys = typeof hash === 'string' ? [hash, ...(hash.includes(' ') ? [hash.replaceAll(' ', '+')] : [])] : [];
  return {
    keys: bearer ? [...keys, Buffer.from(bearer, 'latin1').toString()] : keys,
    link: typeof sig === 'string' ? { session: String(session), ticket: Number(ticket), signature: sig } : undefined,
    address: () => request.ip,
  };
}
