import { createHmac, randomBytes } from 'node:crypto';
import type { FastifyRequest } from 'fastify';
import type { Caller } from '../../access/authenticator.js';
import { safeEqual, sha256 } from '../../access/digests.js';
import type { App } from '../../app/assemble.js';
import { GatewayError, quoted } from '../../base/errors.js';
import { prefixOfUrl } from '../http/path-prefix.js';
import { SignOuts } from './sign-outs.js';

const LIFETIME_SECONDS = 7 * 86_400;

/**
 * Signs browsers in. Only sign-outs are stored, and a restart signs nobody out.
 *
 * A browser sends a cookie to every port of its host, also to a server that a model has started there. So the cookie
 * counts only together with a proof, which the page keeps in its origin's own storage.
 */
export class SignIns {
  readonly ended: SignOuts;

  constructor(private readonly parts: Pick<App, 'keys' | 'data' | 'baseUrl' | 'ownerKey'>) {
    this.ended = new SignOuts(parts.data.signedOut);
  }

  grant(request: FastifyRequest, { key }: Caller): { cookie: string; proof: string } {
    // The random part lets one browser sign out while another, which signed in within the same second, stays.
    const claim = `${Math.floor(Date.now() / 1000) + LIFETIME_SECONDS}.${key?.id ?? 'owner'}-${randomBytes(8).toString('hex')}`;
    const value = `${claim}.${this.#sign('cookie', claim)}`;
    return { cookie: this.#cookie(request, value, LIFETIME_SECONDS), proof: this.#sign('proof', claim) };
  }

  /** Ends the request's sign-in, with any copy of it, and gives the cookie that removes it from the browser. */
  withdraw(request: FastifyRequest): string {
    const claim = this.#find(request)?.claim;
    if (claim) this.ended.add(claim);
    return this.#cookie(request, '', 0);
  }

  /** Gives `undefined` once the sign-in or its key has ended. */
  callerOf(request: FastifyRequest): Caller | undefined {
    return this.#find(request)?.caller;
  }

  #find({ headers }: FastifyRequest): { claim: string; caller: Caller } | undefined {
    // A page cannot set headers on a WebSocket, but it can name protocols.
    const proof = String(headers['x-shellgate-proof'] ?? headers['sec-websocket-protocol'] ?? '');
    for (const [, claim = '', expiry, id = '', signature = ''] of (headers.cookie ?? '').matchAll(
      new RegExp(`(?:^|; *)${this.#name}=((\\d+)\\.(\\w+)(?:-\\w+)?)\\.(\\w+)`, 'g'),
    )) {
      const genuine = safeEqual(signature, this.#sign('cookie', claim)) && safeEqual(proof, this.#sign('proof', claim));
      if (!genuine || Number(expiry) * 1000 <= Date.now() || this.ended.has(claim)) continue;
      if (id === 'owner') return { claim, caller: { kind: 'owner' } };
      const key = this.parts.keys.byId(id);
      if (key) return { claim, caller: { kind: 'key', key } };
    }
    return undefined;
  }

  /** Gateways on one host each have their own. */
  get #name(): string {
    return `shellgate_${sha256(this.parts.data.root).slice(0, 8)}`;
  }

  /** It goes only to the console, with or without the prefix, as the page says that it was reached. */
  #cookie(request: FastifyRequest, value: string, seconds: number): string {
    const secure = request.protocol === 'https' || request.headers.origin?.startsWith('https:');
    const prefix = prefixOfUrl(this.parts.baseUrl());
    const path = request.headers['x-shellgate-path'] === `${prefix}/console/` ? `${prefix}/console` : '/console';
    return `${this.#name}=${value}; Path=${path}; Max-Age=${seconds}; HttpOnly; SameSite=Strict${secure ? '; Secure' : ''}`;
  }

  #sign(purpose: string, claim: string): string {
    return createHmac('sha256', this.parts.ownerKey.bytes).update(`console ${purpose} ${claim}`).digest('hex');
  }
}

/** A browser always names the page behind a POST or a WebSocket. That must be the gateway's own. */
export function checkOrigin({ headers, host }: FastifyRequest, baseUrl: string): void {
  const { origin } = headers;
  // Not a browser, and so without a cookie that a page could borrow.
  if (origin === undefined && headers.authorization) return;
  if (origin && URL.canParse(origin) && (origin === new URL(baseUrl).origin || new URL(origin).host === host)) return;
  throw new GatewayError(
    'forbidden_origin',
    `Requests from ${origin === undefined ? 'no page' : `pages of ${quoted(origin)}`} are refused`,
    "Open the console at the gateway's own address, which is FQDN.",
  );
}
