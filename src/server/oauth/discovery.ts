import type { ResourcePath } from '../../access/oauth/resources.js';
import { RESOURCE_PATHS } from '../../access/oauth/resources.js';
import { prefixOfUrl } from '../http/path-prefix.js';

/** RFC 9728. `suffix` is what follows the document's name in the URL: the resource's path, with or without the prefix. */
export function resourceDocument(issuer: string, suffix: string, usual: ResourcePath): object | undefined {
  const prefix = prefixOfUrl(issuer);
  const path = suffix ? RESOURCE_PATHS.find((each) => suffix === each || suffix === prefix + each) : usual;
  return (
    path && {
      resource: issuer + path,
      authorization_servers: [issuer],
      bearer_methods_supported: ['header'],
      resource_name: 'Shellgate',
    }
  );
}

/** RFC 8414. */
export function serverDocument(issuer: string, suffix: string): object | undefined {
  if (suffix && suffix !== prefixOfUrl(issuer)) return undefined;
  return {
    issuer,
    authorization_endpoint: `${issuer}/oauth/authorize`,
    token_endpoint: `${issuer}/oauth/token`,
    registration_endpoint: `${issuer}/oauth/register`,
    revocation_endpoint: `${issuer}/oauth/revoke`,
    response_types_supported: ['code'],
    grant_types_supported: ['authorization_code', 'refresh_token'],
    code_challenge_methods_supported: ['S256'],
    token_endpoint_auth_methods_supported: ['none'],
    revocation_endpoint_auth_methods_supported: ['none'],
    client_id_metadata_document_supported: true,
    authorization_response_iss_parameter_supported: true,
  };
}
