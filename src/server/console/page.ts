import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { FastifyReply } from 'fastify';

const ASSETS: Record<string, string> = {
  'app.js': 'text/javascript; charset=utf-8',
  'app.css': 'text/css; charset=utf-8',
  'icon.svg': 'image/svg+xml',
};

const read = (name: string) => readFile(new URL(`assets/${name}`, import.meta.url), 'utf8');

/** The page holds no data, so it needs no key. */
export async function sendConsolePage(reply: FastifyReply): Promise<FastifyReply> {
  // xterm.js makes style elements, and decodes images in WebAssembly.
  const nonce = randomBytes(16).toString('base64');
  const policy = [
    "default-src 'none'",
    "script-src 'self' 'wasm-unsafe-eval'",
    `style-src 'self' 'nonce-${nonce}'`,
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ];
  // Relative, so that it works under any prefix.
  const base = reply.request.originalUrl.split('?', 1)[0]?.endsWith('/') ? '.' : 'console';
  const html = (await read('index.html')).replaceAll('{BASE}', base).replace('{NONCE}', nonce);
  const headers = { 'content-security-policy': policy.join('; '), 'cross-origin-opener-policy': 'same-origin' };
  return reply.type('text/html; charset=utf-8').headers(headers).send(html);
}

export async function sendAsset(name: string, reply: FastifyReply): Promise<unknown> {
  if (!Object.hasOwn(ASSETS, name)) return reply.callNotFound();
  return reply.type(ASSETS[name] as string).send(await read(name));
}
