import type { FastifyRequest } from 'fastify';
export function isLocalRequest({ headers }: FastifyRequest): boolean {
  return /^(localhost|127\.0\.0\.1)(:\d+)?$/.test(headers.host ?? '') && !headers['x-forwarded-for'];
}
