import type { FastifyRequest } from 'fastify';
import { cameThroughTunnel } from '../tunnel/entrance.js';

const PROXY_HEADER = /^(forwarded|via|x-forwarded-.*|x-real-ip|cf-connecting-ip|true-client-ip)$/;

/** Whether a request was made on this machine. Checking `Host` stops a web page whose own name points at 127.0.0.1. */
export function isLocalRequest({ headers, socket }: FastifyRequest): boolean {
  return (
    !cameThroughTunnel(socket) &&
    isLoopback(socket.remoteAddress ?? '') &&
    isLoopback((headers.host ?? '').replace(/:\d+$/, '')) &&
    !Object.keys(headers).some((name) => PROXY_HEADER.test(name))
  );
}

export function isLoopback(host: string): boolean {
  return /^(localhost|(::ffff:)?127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}
