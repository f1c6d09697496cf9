import type { FastifyRequest } from 'fastify';
import type { ResourcePath } from '../../access/oauth/resources.js';
import { isLocalRequest } from '../http/local-request.js';
import { isV2 } from '../http/v2.js';

/** The address by which the client knows the gateway. On the gateway's own machine that need not be the public one. */
export function issuerOf(request: FastifyRequest, baseUrl: string): string {
  const { host } = request.headers;
  return host !== new URL(baseUrl).host && isLocalRequest(request) ? `http://${host}` : baseUrl;
}

export function resourceOf(request: FastifyRequest): ResourcePath {
  return isV2(request) ? '/v2/mcp' : '/mcp';
}

/** The `WWW-Authenticate` of a 401 at /mcp, from which a client finds its way to the consent page. */
export function challenge(request: FastifyRequest, baseUrl: string, problem: string | undefined): string {
  const metadata = `${issuerOf(request, baseUrl)}/.well-known/oauth-protected-resource${resourceOf(request)}`;
  const error = problem ? `, error="invalid_token", error_description="${problem.replace(/[^ -~]|["\\]/g, '')}"` : '';
  return `Bearer resource_metadata="${metadata}"${error}`;
}
