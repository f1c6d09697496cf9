import { type Caller, unauthorized } from '../access/authenticator.js';
import { maySeeSession } from '../access/patterns.js';
import { forbidden, quoted } from '../base/errors.js';
import type { Operation, Right, Target } from '../operations/operation.js';
import type { SessionStore } from '../store/sessions/session-store.js';

/** The checks that need no argument. */
export function authorizeOperation({ right }: Operation, caller: Caller): void {
  if (right === 'open' || caller.kind === 'owner') return;
  if (caller.kind === 'link' && right === 'read-ticket') return;
  if (caller.kind !== 'key') throw unauthorized(caller.kind === 'link');
  const { role, sessions, hosts, sandbox } = caller.key;
  const granted: Record<Exclude<Right, 'open'>, boolean> = {
    'read-ticket': true,
    read: true,
    'read-files': role === 'agent',
    run: role === 'agent',
    owner: false,
    'read-gateway': !sessions && !hosts && !sandbox,
  };
  if (granted[right]) return;
  if (right === 'owner') throw forbidden('Only the owner may do this', 'Sign in with HASH.');
  if (right === 'read-gateway')
    throw forbidden(
      'This key is limited to part of the gateway, and these figures are about all of it',
      'Use another key.',
    );
  throw forbidden(
    "This is a viewer's key, which changes nothing and reads no files",
    'It can use /sessions, /history, /callback, /terminals, /terminal/screen, /terminal/read and /terminal/recording.',
  );
}

/** A session is refused by its name alone, so the answer is the same whether or not it exists. */
export function authorizeTarget({ session, parent }: Target, { key }: Caller, sessions: SessionStore): void {
  for (const name of key?.sessions ? [session, parent] : []) {
    // Some file systems take several spellings for one folder.
    if (!name || (maySeeSession(key, name) && maySeeSession(key, sessions.find(name)?.name ?? name))) continue;
    throw forbidden(
      `This key may not use the session name ${quoted(name)}`,
      key?.subtree && !key.subtree.has(name)
        ? `It reaches only ${key.subtree.root} and the sessions below it. A new name makes one there.`
        : `Choose a name that matches ${key?.sessions?.join(' or ')}, where * stands for any characters.`,
    );
  }
}
