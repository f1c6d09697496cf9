import { forbidden } from '../app/authorize.js';
import { GatewayError, quoted } from '../base/errors.js';
import { type Place, sandboxId } from '../hosts/place.js';
import type { Call } from '../operations/operation.js';
import type { Session, SessionUser } from '../store/sessions/session.js';
import type { Author } from '../store/tickets/ticket.js';
import { LOCAL, maySeeSession, mayUseHost } from './patterns.js';

// What a key sees and reaches within the sessions that it may name.

type Caller = Pick<Call, 'caller' | 'services'>;

export function authorOf({ caller: { key } }: Caller): Author {
  return key ? { key: key.name, keyId: key.id, sandbox: key.sandbox ? sandboxId(key.sandbox) : undefined } : {};
}

/** `named` is the host that the request asked for, to which a new session is bound. */
export function visitorOf(call: Caller, place?: Place, named?: string): SessionUser {
  const host = place?.host.name ?? null;
  return { sandbox: authorOf(call).sandbox, host, binds: named ? host : null };
}

/** For a ticket or a terminal. What other keys ran is as much outside a sandbox as their files are. */
export function sees(call: Caller, work: { sandbox?: string | undefined; host: string | null }): boolean {
  const { key } = call.caller;
  return !key || (mayUseHost(key, work.host) && (!key.sandbox || work.sandbox === sandboxId(key.sandbox)));
}

export function seesSession(call: Caller, { name, record }: Session): boolean {
  const { sandbox } = authorOf(call);
  return maySeeSession(call.caller.key, name) && (!sandbox || record.used_by.includes(sandbox));
}

export function visibleSessions(call: Caller): Session[] {
  return call.services.sessions.all().filter((session) => seesSession(call, session));
}

/** Whether all that is in the session is the caller's to stop, delete or relabel. */
export function controls(call: Caller, { name, record }: Session): boolean {
  const { key } = call.caller;
  const { sandbox } = authorOf(call);
  const mine = !sandbox || record.used_by.every((user) => user === sandbox);
  return mine && maySeeSession(key, name) && record.hosts.every((host) => mayUseHost(key, host));
}

export function requireControl(call: Caller, session: Session): void {
  if (controls(call, session)) return;
  throw forbidden(
    `Session ${session.name} holds work that is out of this key's reach`,
    'Nothing was done. /cancel and /terminal/close end your own work in it. Or use a session of your own.',
  );
}

/** Where the caller works in a session: on the host that it names, or else the session's. It is not connected yet. */
export async function placeOf(call: Caller, session: Session | undefined, named?: string): Promise<Place> {
  const { key } = call.caller;
  const name = named === LOCAL ? null : (named ?? session?.record.host ?? null);
  if (mayUseHost(key, name)) {
    if (!named && name !== null && !call.services.places.list.find(name)) {
      const message = `Session ${session?.name} is bound to the host ${name}, which has been removed`;
      throw new GatewayError(
        'unknown_host',
        message,
        'Nothing was done. /session with host binds it to another, or to local.',
      );
    }
    return call.services.places.of(key, name);
  }
  throw forbidden(
    name === null
      ? "This key may not work on the gateway's own machine"
      : `This key may not use the host ${named ? quoted(named) : 'to which this session is bound'}`,
    'Nothing was done. /hosts lists those that it may use; send one as host.',
  );
}

export async function reachPlace(call: Caller, session: Session | undefined, named?: string): Promise<Place> {
  const place = await placeOf(call, session, named);
  await place.host.reach();
  return place;
}
