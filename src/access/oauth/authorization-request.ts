import type { OwnerKey } from '../owner-key.js';
import { checkDocumentUrl, fetchClient } from './client-document.js';
import type { OAuthClient } from './clients.js';
import { isSafeRedirect, mayRedirectTo, registeredClient } from './clients.js';
import { OAuthRefusal } from './oauth-error.js';
import type { ResourcePath } from './resources.js';
import { resourcePath } from './resources.js';

export const MAX_QUERY_CHARS = 8192;

/** What a client asks of the owner, once it has been checked. */
export interface AuthorizationRequest {
  issuer: string;
  client: OAuthClient;
  /** The host that serves the client's metadata document, and so vouches for its name. */
  publisher: string | undefined;
  redirectUri: string;
  challenge: string;
  state: string | undefined;
  resource: ResourcePath | null;
}

/** Checks all that can be checked without fetching anything. `client` is absent if it has a metadata document. */
export function checkAuthorizationQuery(key: OwnerKey, issuer: string, query: string) {
  if (query.length > MAX_QUERY_CHARS) throw new OAuthRefusal('invalid_request', 'The request is too long.');
  const values = readForm(query);
  const { client_id: id = '', code_challenge: challenge = '', state } = values;
  const client = registeredClient(key, id);
  if (/^https?:/i.test(id)) checkDocumentUrl(id);
  else if (!client)
    throw new OAuthRefusal(
      'invalid_client',
      'The client is not registered here. Remove the connector, and add it again.',
    );
  const [only, ...others] = client?.redirectUris ?? [];
  const redirectUri = values.redirect_uri ?? (others.length === 0 ? only : undefined) ?? '';
  if (client ? !mayRedirectTo(client, redirectUri) : !isSafeRedirect(redirectUri)) throw unregisteredRedirect();
  if (values.response_type !== 'code')
    throw new OAuthRefusal('unsupported_response_type', 'response_type must be code.');
  if (values.code_challenge_method !== 'S256' || !/^[\w-]{43}$/.test(challenge))
    throw new OAuthRefusal('invalid_request', 'The client must use PKCE, with the method S256.');
  const resource = values.resource ? resourcePath(issuer, values.resource) : null;
  if (resource === undefined) throw otherResource(issuer);
  return { id, client, redirectUri, challenge, state, resource };
}

/** Call it only for the owner, so that a stranger cannot make the gateway fetch anything. */
export async function readAuthorizationRequest(
  key: OwnerKey,
  issuer: string,
  query: string,
): Promise<AuthorizationRequest> {
  const { id, client: registered, ...asked } = checkAuthorizationQuery(key, issuer, query);
  const client = registered ?? (await fetchClient(id));
  if (!mayRedirectTo(client, asked.redirectUri)) throw unregisteredRedirect();
  return { issuer, client, publisher: registered ? undefined : new URL(id).host, ...asked };
}

/** Where the owner's browser takes the answer. */
export function answerUrl(
  { redirectUri, state, issuer }: AuthorizationRequest,
  answer: { code: string } | { error: string },
): string {
  const query = new URLSearchParams({ ...answer, ...(state && { state }), iss: issuer });
  return `${redirectUri}${redirectUri.includes('?') ? '&' : '?'}${query}`;
}

/** OAuth forbids a repeated parameter, and takes an empty one for absent. */
export function readForm(text: string): Record<string, string | undefined> {
  const entries = [...new URLSearchParams(text)].filter(([, value]) => value);
  const values = Object.fromEntries(entries);
  if (entries.some(([name, value]) => values[name] !== value))
    throw new OAuthRefusal('invalid_request', 'A parameter was sent twice, with different values.');
  return values;
}

export function otherResource(issuer: string): OAuthRefusal {
  return new OAuthRefusal(
    'invalid_target',
    `The resource must be the address that was granted: ${issuer}/v2/mcp or ${issuer}/mcp.`,
  );
}

function unregisteredRedirect(): OAuthRefusal {
  return new OAuthRefusal('invalid_request', 'The redirect_uri is not one that the client has registered.');
}
