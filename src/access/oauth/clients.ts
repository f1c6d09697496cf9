import { createHmac } from 'node:crypto';
import * as z from 'zod';
import { safeEqual } from '../digests.js';
import type { OwnerKey } from '../owner-key.js';
import { OAuthRefusal } from './oauth-error.js';

const MAX_NAME_CHARS = 60;
const MAX_REDIRECTS = 10;
const MAX_REDIRECT_CHARS = 2000;
const LOOPBACK = ['localhost', '127.0.0.1', '[::1]'];

/** A program that asks for access. Its name is its own claim. */
export interface OAuthClient {
  id: string;
  name: string;
  redirectUris: string[];
}

/** What a registration and a metadata document both say. */
export const metadataSchema = z.object({
  client_name: z.string().nullish(),
  redirect_uris: z.array(z.string()).min(1),
});

/**
 * Anybody may register, so nothing is stored: the id holds the client's name and redirects, with a signature. A flood
 * of registrations then neither fills the disk nor pushes a real client out.
 */
export function registerClient(key: OwnerKey, metadata: unknown): OAuthClient {
  const { data, error } = metadataSchema.safeParse(metadata);
  if (!data) {
    const code = error.issues[0]?.path[0] === 'redirect_uris' ? 'invalid_redirect_uri' : 'invalid_client_metadata';
    throw new OAuthRefusal(code, 'Send a JSON object with redirect_uris, a list of URLs, and client_name, a string.');
  }
  const { redirect_uris: redirectUris } = data;
  if (redirectUris.length > MAX_REDIRECTS || redirectUris.join('').length > MAX_REDIRECT_CHARS) {
    const limits = `${MAX_REDIRECTS} redirects, of ${MAX_REDIRECT_CHARS} characters together`;
    throw new OAuthRefusal('invalid_client_metadata', `A client may have ${limits}.`);
  }
  if (!redirectUris.every(isSafeRedirect)) {
    const rule = 'https, or http on localhost, 127.0.0.1 or [::1], with no fragment or user name';
    throw new OAuthRefusal('invalid_redirect_uri', `Each redirect must be ${rule}.`);
  }
  const name = displayName(data.client_name);
  const claim = Buffer.from(JSON.stringify([name, ...redirectUris])).toString('base64url');
  return { id: `${claim}.${sign(key, claim)}`, name, redirectUris };
}

export function registeredClient(key: OwnerKey, id: string): OAuthClient | undefined {
  const [claim = ''] = id.split('.', 1);
  if (!safeEqual(id, `${claim}.${sign(key, claim)}`)) return undefined;
  const [name = '', ...redirectUris]: string[] = JSON.parse(Buffer.from(claim, 'base64url').toString());
  return { id, name, redirectUris };
}

/** A redirect must be a registered one exactly, except that a program on the user's own device picks any free port. */
export function mayRedirectTo({ redirectUris }: OAuthClient, uri: string): boolean {
  const withoutPort = (text: string) =>
    text.replace(/^(http:\/\/(?:localhost|127\.0\.0\.1|\[::1\])):\d+(?=[/?]|$)/, '$1');
  return isSafeRedirect(uri) && redirectUris.some((each) => withoutPort(each) === withoutPort(uri));
}

export function isLoopbackUrl(uri: string): boolean {
  return LOOPBACK.includes(new URL(uri).hostname);
}

/** One short line, with nothing that could hide or reorder what the consent page says around it. */
export function displayName(claimed: string | null | undefined): string {
  const words = (claimed ?? '')
    .slice(0, 4 * MAX_NAME_CHARS)
    .replace(/[\p{C}\s]+/gu, ' ')
    .trim();
  return [...words].slice(0, MAX_NAME_CHARS).join('') || 'A connector';
}

export function isSafeRedirect(uri: string): boolean {
  if (!/^https?:\/\/[!-~]+$/.test(uri) || /[#\\]/.test(uri) || !URL.canParse(uri)) return false;
  const { protocol, username, password } = new URL(uri);
  return !username && !password && (protocol === 'https:' || isLoopbackUrl(uri));
}

function sign(key: OwnerKey, claim: string): string {
  return createHmac('sha256', key.bytes).update(`oauth client ${claim}`).digest('hex').slice(0, 32);
}
