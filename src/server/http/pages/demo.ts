import type { FastifyRequest } from 'fastify';
import type { Settings } from '../../../base/settings.js';
import { isLocalRequest, isLoopback } from '../local-request.js';

/** Why `DEMO` cannot show the key with these settings, if it cannot. */
export function demoObstacle({ FQDN, BIND }: Settings): string | undefined {
  if (!isLoopback(BIND)) return `BIND is ${BIND}`;
  return FQDN && !isLoopback(new URL(FQDN).hostname) ? `FQDN is ${FQDN}` : undefined;
}

export function showsKey(settings: Settings, request: FastifyRequest): boolean {
  return settings.DEMO && !demoObstacle(settings) && isLocalRequest(request);
}
