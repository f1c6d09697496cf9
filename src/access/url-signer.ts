import { createHmac } from 'node:crypto';
import type { Session } from '../store/sessions/session.js';
import { safeEqual } from './digests.js';
import type { OwnerKey } from './owner-key.js';

const LIFETIME_SECONDS = 24 * 3600;
// A ticket's URL stays the same for this long, so that a retried request gets the same answer.
const REISSUE_SECONDS = 300;

/** Signs URLs that read one ticket, in place of the key. */
export class UrlSigner {
  constructor(private readonly key: OwnerKey) {}

  sign(session: Session, ticket: number, startedAt: number, keyId: string | undefined): string {
    const now = Math.floor(Date.now() / 1000);
    const age = Math.max(0, now - Math.floor(startedAt / 1000));
    return this.#signature(session, ticket, (now - (age % REISSUE_SECONDS) + LIFETIME_SECONDS).toString(36), keyId);
  }

  /** Gives the named key that a genuine URL depends on, or `undefined` for any other URL. */
  verify(session: Session, ticket: number, signature: string): { keyId: string | undefined } | undefined {
    const [expiry = '', , keyId] = signature.split('.', 3);
    const genuine = safeEqual(signature, this.#signature(session, ticket, expiry, keyId));
    return genuine && Number.parseInt(expiry, 36) * 1000 > Date.now() ? { keyId } : undefined;
  }

  #signature(session: Session, ticket: number, expiry: string, keyId: string | undefined): string {
    const named = keyId ? [keyId] : [];
    const message = JSON.stringify(['callback', session.name, session.record.epoch, ticket, expiry, ...named]);
    // Hex, because programs that find links in text drop a final `-` or `_`.
    const mac = createHmac('sha256', this.key.bytes).update(message).digest('hex').slice(0, 32);
    return [expiry, mac, ...named].join('.');
  }
}
