import type { FastifyRequest } from 'fastify';
import type { Settings } from '../../../base/settings.js';

const PROXY_HEADER = /^(forwarded|via|x-forwarded-.*|x-real-ip|cf-connecting-ip|true-client-ip)$/;

/** Why `DEMO` cannot show the key with these settings, if it cannot. */
export function demoObstacle({ FQDN, BIND }: Settings): string | undefined {
  if (!isLoopback(BIND)) return `BIND is ${BIND}`;
  return FQDN && !isLoopback(new URL(FQDN).hostname) ? `FQDN is ${FQDN}` : undefined;
}

/** Checking `Host` stops a web page whose own name has been pointed at 127.0.0.1. */
export function showsKey(settings: Settings, { headers, socket }: FastifyRequest): boolean {
  return (
    settings.DEMO &&
    !demoObstacle(settings) &&
    isLoopback(socket.remoteAddress ?? '') &&
    isLoopback((headers.host ?? '').replace(/:\d+$/, '')) &&
    !Object.keys(headers).some((name) => PROXY_HEADER.test(name))
  );
}

function isLoopback(host: string): boolean {
  return /^(localhost|(::ffff:)?127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}
