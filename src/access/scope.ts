import { forbidden } from '../base/errors.js';
import type { Session, SessionUser } from '../store/sessions/session.js';
import type { Author } from '../store/tickets/ticket.js';
import type { Caller } from './authenticator.js';
import { maySeeSession, mayUseHost } from './patterns.js';
import { sandboxId } from './sandbox-config.js';

// What a key sees and controls within the sessions that it may name.

export function authorOf({ key }: Caller): Author {
  return key ? { key: key.name, keyId: key.id, sandbox: key.sandbox ? sandboxId(key.sandbox) : undefined } : {};
}

/** For a ticket or a terminal. What other keys ran is as much outside a sandbox as their files are. */
export function sees({ key }: Caller, work: { sandbox?: string | undefined; host: string | null }): boolean {
  return !key || (mayUseHost(key, work.host) && (!key.sandbox || work.sandbox === sandboxId(key.sandbox)));
}

export function seesSession(caller: Caller, { name, record }: Session): boolean {
  const { sandbox } = authorOf(caller);
  return maySeeSession(caller.key, name) && (!sandbox || record.used_by.includes(sandbox));
}

/** Whether all that is in the session is the caller's to stop, delete or relabel. */
export function controls(caller: Caller, { name, record, damage }: Session): boolean {
  const { key } = caller;
  // Without its record, nobody can tell where the session has worked.
  if (damage && (key?.sandbox || key?.hosts)) return false;
  const { sandbox } = authorOf(caller);
  const mine = !sandbox || record.used_by.every((user) => user === sandbox);
  return mine && maySeeSession(key, name) && record.hosts.every((host) => mayUseHost(key, host));
}

export function requireControl(caller: Caller, session: Session): void {
  if (controls(caller, session)) return;
  throw forbidden(
    `Session ${session.name} holds work that is out of this key's reach`,
    'Nothing was done. /cancel and /terminal/close end your own work in it. Or use a session of your own.',
  );
}

/** What a session notes of a caller who works in it, or makes it. */
export function userOf(caller: Caller): SessionUser {
  return { sandbox: authorOf(caller).sandbox, under: caller.key?.subtree?.root };
}
