import { mkdtempSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, vi } from 'vitest';
import { processes } from './fixtures.js';
import { GatewayProcess } from './gateway-process.js';
import { SshLab } from './sshd.js';

export const soon = (check) => vi.waitFor(check, { timeout: 30_000, interval: 50 });

/** SSH servers and a gateway for a whole file. `setUp` starts the servers, and gives the gateway's settings. */
export function sharedHosts(setUp) {
  const world = { proxies: [] };
  let folder;
  beforeAll(async () => {
    folder = realpathSync(mkdtempSync(join(tmpdir(), 'shellgate-test-')));
    world.lab = new SshLab(folder);
    const env = { SSH_CONFIG: world.lab.config, ...(await setUp(world.lab, world)) };
    world.gateway = await new GatewayProcess(mkdtempSync(join(folder, 'gateway-')), env).start();
  });
  afterAll(async () => {
    await world.gateway?.dispose();
    await Promise.all(world.proxies.map((proxy) => proxy.close()));
    const left = () => processes().filter(({ args }) => args.includes(folder) && !args.includes('sshd'));
    try {
      await soon(() => expect(left()).toEqual([]));
      for (const { tmp } of world.lab.servers) await soon(() => expect(readdirSync(tmp)).toEqual([]));
    } finally {
      await world.lab.stop();
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    }
  });
  return world;
}
