import type { FastifyInstance } from 'fastify';
import type { OAuthEndpoints, OAuthParts } from './endpoints.js';

/** The gateway as its own OAuth authorization server. The endpoints are loaded for the first client. */
export function addOAuthRoutes(app: FastifyInstance, parts: OAuthParts): void {
  let loading: Promise<OAuthEndpoints> | undefined;
  const endpoints = () => {
    loading ??= import('./endpoints.js').then(({ OAuthEndpoints }) => new OAuthEndpoints(parts));
    return loading;
  };
  for (const document of ['oauth-protected-resource', 'oauth-authorization-server'] as const) {
    for (const url of [`/.well-known/${document}`, `/.well-known/${document}/*`])
      app.get(url, async (_request, reply) => (await endpoints()).discover(document, reply));
  }
  app.get('/oauth/authorize', async (_request, reply) => (await endpoints()).authorize(reply));
  for (const name of ['register', 'token', 'revoke'] as const)
    app.post(`/oauth/${name}`, async (_request, reply) => (await endpoints()).post(name, reply));
}
