import OAuth2Server from '@node-oauth/oauth2-server';
import type { Settings } from '../../base/settings.js';
import { sha256 } from '../digests.js';
import type { Key } from '../key-files.js';
import type { KeyRing } from '../key-ring.js';
import type { AuthorizationRequest } from './authorization-request.js';
import { otherResource, readForm } from './authorization-request.js';
import type { Grants, OAuthGrant } from './grants.js';
import { OAuthRefusal } from './oauth-error.js';
import { resourcePath } from './resources.js';
import type { TokenKind } from './tokens.js';
import { keyIdIn, newToken } from './tokens.js';

const CODE_MS = 300_000;
// A refresh leaves the earlier access tokens good until they expire, for calls that are under way.
const KEPT_ACCESS_TOKENS = 5;
const KEPT_SPENT_TOKENS = 50;
// A client that refreshes twice at once is refused once. A token that comes again later than this was copied.
const RACE_MS = 30_000;
const GRANT_TYPES = ['authorization_code', 'refresh_token'];

export interface TokenParts {
  keys: KeyRing;
  grants: Grants;
  settings: Pick<Settings, 'OAUTH_TOKEN_SECONDS'>;
  /** For the audit log. */
  record(key: Key, operation: string, decision: 'allow' | 'deny'): void;
}

/** Ties a new key to the client that the owner has allowed. Gives the code that the client exchanges for tokens. */
export async function grantKey(grants: Grants, key: Key, request: AuthorizationRequest): Promise<string> {
  const { client, redirectUri, resource, challenge } = request;
  const code = newToken('code', key.id);
  await grants.save(key.id, {
    version: 1,
    client: { id: client.id, name: client.name, redirect_uri: redirectUri },
    resource,
    code: { sha256: sha256(code), expires_at: Date.now() + CODE_MS, challenge },
    access: [],
    refresh: null,
    spent: [],
  });
  return code;
}

/** Answers a request to the token endpoint. The library checks it, against the grant that its code or token names. */
export async function issueTokens(
  parts: TokenParts,
  issuer: string,
  form: string,
  authorization: string | undefined,
): Promise<object> {
  // There are no scopes: what a grant may do is its key's limits.
  const { scope: _scope, resource, ...body } = readForm(form);
  if (body.grant_type && !GRANT_TYPES.includes(body.grant_type))
    throw new OAuthRefusal('unsupported_grant_type', `grant_type must be ${GRANT_TYPES.join(' or ')}.`);
  const model = modelFor(parts, ({ resource: granted }) => {
    const named = resource && resourcePath(issuer, resource);
    if (resource && (!named || named !== (granted ?? named))) throw otherResource(issuer);
  });
  const server = new OAuth2Server({ model: model as OAuth2Server.RefreshTokenModel });
  const headers = {
    'content-type': 'application/x-www-form-urlencoded',
    'content-length': '1',
    ...(authorization && { authorization }),
  };
  const request = new OAuth2Server.Request({ method: 'POST', query: {}, headers, body });
  try {
    const { accessToken, refreshToken, expiresIn } = await server.token(request, new OAuth2Server.Response(), {
      requireClientAuthentication: { authorization_code: false, refresh_token: false },
    });
    return { access_token: accessToken, token_type: 'Bearer', expires_in: expiresIn, refresh_token: refreshToken };
  } catch (error) {
    // The library wraps whatever the model throws.
    if (error instanceof OAuth2Server.ServerError) throw Object(error).inner ?? error;
    throw error instanceof OAuth2Server.OAuthError ? new OAuthRefusal(error.name, error.message, error.code) : error;
  }
}

/** For a client that is done with its grant. The key and its work are the owner's to end. */
export async function revokeTokens(parts: TokenParts, token: string): Promise<void> {
  const found = findGrant(parts, 'refresh', token) ?? findGrant(parts, 'access', token);
  const digest = sha256(token);
  if (found?.grant.refresh === digest || found?.grant.access.some((each) => each.sha256 === digest)) {
    await endTokens(parts, found);
    parts.record(found.key, 'oauth_revoke', 'allow');
  }
}

interface Found {
  key: Key;
  grant: OAuthGrant;
}

function findGrant({ keys, grants }: TokenParts, kind: TokenKind, token: string): Found | undefined {
  const keyId = keyIdIn(kind, token);
  const grant = keyId && grants.read(keyId);
  const key = grant && keys.byId(keyId);
  return key ? { key, grant } : undefined;
}

function endTokens({ grants }: TokenParts, { key, grant }: Found): Promise<void> {
  return grants.save(key.id, { ...grant, access: [], refresh: null });
}

/** The storage that the library asks for. It passes `user`, here the key and its grant as they were found, along. */
function modelFor(
  parts: TokenParts,
  checkResource: (grant: OAuthGrant) => void,
): Partial<OAuth2Server.AuthorizationCodeModel & OAuth2Server.RefreshTokenModel> {
  const { grants, settings, record } = parts;
  const clientOf = (id: string) => ({ id, grants: GRANT_TYPES });
  return {
    // Every client is public. The library compares this id with the grant's.
    getClient: async (id) => clientOf(id),

    async getAuthorizationCode(authorizationCode) {
      const user = findGrant(parts, 'code', authorizationCode);
      const code = user?.grant.code;
      if (!user || code?.sha256 !== sha256(authorizationCode)) return undefined;
      checkResource(user.grant);
      const { id, redirect_uri: redirectUri } = user.grant.client;
      const proof = { codeChallenge: code.challenge, codeChallengeMethod: 'S256' };
      return {
        authorizationCode,
        expiresAt: new Date(code.expires_at),
        redirectUri,
        client: clientOf(id),
        user,
        ...proof,
      };
    },

    // The library calls this before it checks the verifier, so a code gets one try.
    async revokeAuthorizationCode({ user }) {
      const { key } = user as Found;
      const grant = grants.read(key.id);
      if (grant?.code) await grants.save(key.id, { ...grant, code: null });
      return !!grant?.code;
    },

    async getRefreshToken(refreshToken) {
      const user = findGrant(parts, 'refresh', refreshToken);
      const digest = sha256(refreshToken);
      const spent = user?.grant.spent.find((each) => each.sha256 === digest);
      if (user?.grant.refresh && spent && Date.now() - spent.at > RACE_MS) {
        await endTokens(parts, user);
        record(user.key, 'oauth_token_reused', 'deny');
      }
      if (user?.grant.refresh !== digest) return undefined;
      checkResource(user.grant);
      return { refreshToken, client: clientOf(user.grant.client.id), user };
    },

    // The old token ends in the same write that stores the new one, so a full disk or a crash cannot leave neither.
    revokeToken: async () => true,
    generateAccessToken: async (_client, user) => newToken('access', (user as Found).key.id),
    generateRefreshToken: async (_client, user) => newToken('refresh', (user as Found).key.id),

    async saveToken(token, client, user) {
      const { key, grant: found } = user as Found;
      const grant = grants.read(key.id);
      if (grant?.refresh !== found.refresh) throw new OAuthRefusal('invalid_grant', 'The refresh token has been used.');
      const now = Date.now();
      const expiresIn = settings.OAUTH_TOKEN_SECONDS;
      const access = [...grant.access, { sha256: sha256(token.accessToken), expires_at: now + expiresIn * 1000 }];
      const spent = grant.refresh ? [...grant.spent, { sha256: grant.refresh, at: now }] : [];
      await grants.save(key.id, {
        ...grant,
        access: access.slice(-KEPT_ACCESS_TOKENS),
        refresh: sha256(token.refreshToken as string),
        spent: spent.slice(-KEPT_SPENT_TOKENS),
      });
      record(key, 'oauth_token', 'allow');
      return { accessToken: token.accessToken, refreshToken: token.refreshToken, client, user, expiresIn };
    },
  };
}
