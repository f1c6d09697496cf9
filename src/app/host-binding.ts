import { userOf } from '../access/scope.js';
import { GatewayError } from '../base/errors.js';
import { LOCAL } from '../base/host-names.js';
import type { Request, Target } from '../operations/operation.js';
import type { SessionStore } from '../store/sessions/session-store.js';

/** Runs a change, and if it names a host, says where the session's next request will go, which a model must not get wrong. */
export async function noteBinding<T>(
  { sessions }: { sessions: SessionStore },
  { caller, notes }: Request,
  { session: name, host }: Target,
  act: () => Promise<T>,
): Promise<T> {
  if (!name || !host) return act();
  const isNew = !sessions.find(name);
  const bound = () => sessions.find(name)?.record.host ?? LOCAL;
  const whereNext = () => `Without host, requests in this session go to ${bound()}.`;
  try {
    const result = await act();
    if (bound() !== host || (isNew && host !== LOCAL)) notes.push(whereNext());
    return result;
  } catch (error) {
    if (!(error instanceof GatewayError) || !error.code.startsWith('host_')) throw error;
    // A new session is bound although its host failed, so that its next command does not run on the gateway's machine.
    const user = { ...userOf(caller), binds: host === LOCAL ? null : host };
    if (isNew) await sessions.withLock(name, () => sessions.findOrCreate(name, user));
    throw new GatewayError(error.code, error.message, `${error.hint} ${whereNext()}`, error.retryAfterSeconds);
  }
}
