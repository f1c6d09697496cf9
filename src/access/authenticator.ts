import { GatewayError } from '../base/errors.js';
import type { SessionStore } from '../store/sessions/session-store.js';
import type { AgentKeys } from './agent-keys.js';
import { hasExpired, type Key } from './key-files.js';
import type { KeyRing } from './key-ring.js';
import { keyEnded } from './key-ring.js';
import type { Grants } from './oauth/grants.js';
import type { ResourcePath } from './oauth/resources.js';
import { keyIdIn } from './oauth/tokens.js';
import type { OwnerKey } from './owner-key.js';
import { RateLimit } from './rate-limit.js';
import type { UrlSigner } from './url-signer.js';

export type Caller =
  | { kind: 'anyone' | 'owner'; key?: undefined }
  /** `byToken` if it came with an OAuth access token. */
  | { kind: 'key'; key: Key; byToken?: true }
  /** `key` is the named key that the signed URL was made for. */
  | { kind: 'link'; signature: string; key: Key | undefined };

export interface Credentials {
  /** The keys that the request holds; one that is right is enough. */
  keys: string[];
  link: { session: string; ticket: number; signature: string } | undefined;
  /** The bearer token of a request to /mcp. No other route takes OAuth's tokens. */
  token?: { value: string; resource: ResourcePath } | undefined;
  address(): string;
}

const FAILURES_PER_MINUTE = 20;

/** Finds out who is calling, for every transport. */
export class Authenticator {
  readonly #failures = new RateLimit(FAILURES_PER_MINUTE);

  constructor(
    private readonly key: OwnerKey,
    private readonly keys: KeyRing,
    private readonly grants: Grants,
    private readonly agents: AgentKeys,
    private readonly signer: UrlSigner,
    private readonly sessions: SessionStore,
  ) {}

  /** Gives `undefined` unless the credentials are good, and counts no failure. */
  recognize({ keys, link, token }: Credentials): Caller | undefined {
    if (keys.some((guess) => this.key.matches(guess))) return { kind: 'owner' };
    const good = keys
      .flatMap((guess) => this.keys.bySecret(guess) ?? this.agents.bySecret(guess) ?? [])
      .find((key) => !hasExpired(key));
    if (good) return { kind: 'key', key: good };
    const grantedId = token && this.grants.keyIdFor(token.value, token.resource);
    const granted = grantedId && this.keys.byId(grantedId);
    if (granted) return { kind: 'key', key: granted, byToken: true };
    const session = link && this.sessions.find(link.session);
    const signed = link && session && this.signer.verify(session, link.ticket, link.signature);
    const key = signed?.keyId ? this.keys.byId(signed.keyId) : undefined;
    return link && signed && signed.keyId === key?.id ? { kind: 'link', signature: link.signature, key } : undefined;
  }

  identify(credentials: Credentials): Caller {
    const caller = this.recognize(credentials);
    if (caller) return caller;
    const { keys, link, address } = credentials;
    const wait = this.#failures.count(address());
    if (wait !== undefined) {
      const hint = `The right key works at once. Wrong ones get this answer for ${wait} more seconds.`;
      throw new GatewayError('too_many_failures', 'Too many wrong keys came from this address', hint, wait);
    }
    const [ended] = keys.flatMap((guess) => this.keys.bySecret(guess) ?? this.keys.revokedBySecret(guess) ?? []);
    if (ended) throw keyEnded(ended);
    throw keys.some((guess) => keyIdIn('access', guess))
      ? badToken()
      : unauthorized(link !== undefined, keys.length === 0);
  }
}

export function unauthorized(byLink: boolean, missing = false): GatewayError {
  const how = "Send the gateway's key as hash=KEY, or in the header `Authorization: Bearer KEY`.";
  const why =
    'A link with sig= reads only its own ticket, at /callback, for 24 hours, or until the session is cleared or its key ends.';
  const cut = 'If your URL had the key, a # before it cut the URL short, and nothing was done: write # as %23.';
  const hint = byLink ? `${why} ${how}` : missing ? `${how} ${cut}` : `The key that was sent is wrong. ${how}`;
  return new GatewayError('unauthorized', "Invalid or missing 'hash' parameter", hint);
}

function badToken(): GatewayError {
  const hint =
    'An OAuth access token is good only at the MCP address that it was granted for, until it expires or its key ends. Refresh it, or connect again.';
  return new GatewayError('unauthorized', "Invalid or missing 'hash' parameter", hint);
}

export function keyName({ kind, key }: Caller): string {
  return key?.name ?? (kind === 'anyone' ? '' : 'owner');
}
