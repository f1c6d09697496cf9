import { LOCAL } from '../access/patterns.js';
import { placeOf, visitorOf } from '../access/scope.js';
import { GatewayError } from '../base/errors.js';
import type { Call } from '../operations/operation.js';

/** Runs a change that names a host, and says where the session's next request will go, which a model must not get wrong. */
export function binding<T>(
  call: Call,
  session: string | undefined,
  host: string | undefined,
  act: () => Promise<T>,
): Promise<T> {
  return session && host ? bindAround(call, session, host, act) : act();
}

async function bindAround<T>(call: Call, name: string, host: string, act: () => Promise<T>): Promise<T> {
  const { sessions } = call.services;
  const isNew = !sessions.find(name);
  const whereNext = () => `Without host, requests in this session go to ${sessions.find(name)?.record.host ?? LOCAL}.`;
  try {
    const result = await act();
    const bound = sessions.find(name)?.record.host ?? LOCAL;
    if (bound !== host || (isNew && host !== LOCAL)) call.notes.push(whereNext());
    return result;
  } catch (error) {
    if (!(error instanceof GatewayError) || !error.code.startsWith('host_')) throw error;
    // Bound all the same, or the next command would run on the gateway's own machine.
    const visitor = { ...visitorOf(call, await placeOf(call, undefined, host), host), host: null };
    if (isNew) await sessions.withLock(name, () => sessions.findOrCreate(name, visitor));
    throw new GatewayError(error.code, error.message, `${error.hint} ${whereNext()}`, error.retryAfterSeconds);
  }
}
