import { GatewayError } from '../errors.js';
import type { SessionStore } from '../sessions/session-store.js';
import { FailureLimit } from './failure-limit.js';
import type { LinkSigner } from './links.js';
import type { OwnerKey } from './owner-key.js';

export type Caller = { kind: 'anyone' } | { kind: 'owner' } | { kind: 'link'; signature: string };

export interface Credentials {
  /** The keys that the request holds; one that is right is enough. */
  keys: string[];
  link: { session: string; ticket: number; signature: string } | undefined;
  address(): string;
}

/** Finds out who is calling, for every door. */
export class Authenticator {
  readonly #failures = new FailureLimit();

  constructor(
    private readonly key: OwnerKey,
    private readonly links: LinkSigner,
    private readonly sessions: SessionStore,
  ) {}

  identify({ keys, link, address }: Credentials): Caller {
    if (keys.some((guess) => this.key.matches(guess))) return { kind: 'owner' };
    const session = link && this.sessions.find(link.session);
    if (link && session && this.links.verify(session, link.ticket, link.signature)) {
      return { kind: 'link', signature: link.signature };
    }

    const wait = this.#failures.fail(address());
    if (wait !== undefined) {
      const hint = `The right key works at once. Wrong ones get this answer for ${wait} more seconds.`;
      throw new GatewayError('too_many_failures', 'Too many wrong keys came from this address', hint, wait);
    }
    throw unauthorized(link !== undefined);
  }
}

export function unauthorized(byLink: boolean): GatewayError {
  const how = "Send the gateway's key as hash=KEY, or in the header `Authorization: Bearer KEY`.";
  const why = 'A link with sig= reads only its own ticket, at /callback, for 24 hours or until the session is cleared.';
  return new GatewayError('unauthorized', "Invalid or missing 'hash' parameter", byLink ? `${why} ${how}` : how);
}
