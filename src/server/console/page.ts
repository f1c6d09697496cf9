import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { FastifyReply } from 'fastify';

const ASSETS: Record<string, string> = {
  'app.js': 'text/javascript; charset=utf-8',
  'app.css': 'text/css; charset=utf-8',
  'icon.svg': 'image/svg+xml',
};

const read = (name: string) => readFile(new URL(`assets/${name}`, import.meta.url), 'utf8');

export function sendConsolePage(reply: FastifyReply): Promise<FastifyReply> {
  return sendApp(reply.header('cross-origin-opener-policy', 'same-origin'), endsInSlash(reply) ? '.' : 'console');
}

/** The same program, at /oauth/authorize. A connector may have opened it as a pop-up, and must keep its hold on that. */
export function sendConsentPage(reply: FastifyReply): Promise<FastifyReply> {
  return sendApp(reply, endsInSlash(reply) ? '../../console' : '../console');
}

/** The page holds no data, so it needs no key. `base` is relative, so that it works under any prefix. */
async function sendApp(reply: FastifyReply, base: string): Promise<FastifyReply> {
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

  const html = (await read('index.html')).replaceAll('{BASE}', base).replace('{NONCE}', nonce);
  const headers = { 'content-security-policy': policy.join('; '), 'x-frame-options': 'DENY' };
  return reply.type('text/html; charset=utf-8').headers(headers).send(html);
}

function endsInSlash({ request }: FastifyReply): boolean {
  return !!request.originalUrl.split('?', 1)[0]?.endsWith('/');
}

export async function sendAsset(name: string, reply: FastifyReply): Promise<unknown> {
  if (!Object.hasOwn(ASSETS, name)) return reply.callNotFound();
  return reply.type(ASSETS[name] as string).send(await read(name));
}
