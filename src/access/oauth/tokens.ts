import { randomBytes } from 'node:crypto';

const PREFIXES = { code: 'sgc_', access: 'sga_', refresh: 'sgr_' };

export type TokenKind = keyof typeof PREFIXES;

/** A token starts with its key's id, by which its grant is found, and goes on with 144 random bits. */
export function newToken(kind: TokenKind, keyId: string): string {
  return `${PREFIXES[kind]}${keyId}${randomBytes(18).toString('hex')}`;
}

/** Gives `undefined` unless the text has the form of such a token. */
export function keyIdIn(kind: TokenKind, token: string): string | undefined {
  return token.startsWith(PREFIXES[kind]) ? /^\w{4}([0-9a-f]{12})[0-9a-f]{36}$/.exec(token)?.[1] : undefined;
}
