import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { scratch } from './fixtures.js';
import { baseEnv, launch, ROOT } from './gateway-process.js';
import { freePort } from './ports.js';

export const CADDYFILE = readFileSync(join(ROOT, 'Caddyfile'), 'utf8');

/** Runs the project's Caddyfile on loopback, with its own ports, and without touching the system's trust store. */
export async function startCaddy(domain, gateway, caddyfile = CADDYFILE) {
  const folder = scratch();
  const httpPort = await freePort();
  const local = `{\n\tadmin off\n\tskip_install_trust\n\tdefault_bind 127.0.0.1\n\thttp_port ${httpPort}\n`;
  writeFileSync(join(folder, 'Caddyfile'), caddyfile.replace(/^\{\n/m, local));
  const env = { ...baseEnv(folder), SHELLGATE_DOMAIN: domain, SHELLGATE_UPSTREAM: new URL(gateway.url).host };
  const caddy = launch(['caddy', 'run'], { cwd: folder, env });
  onTestFinished(() => caddy.stop());
  await caddy.printed(/serving initial configuration/);
  return { caddy, httpPort };
}
