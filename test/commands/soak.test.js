import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch, shellProcesses, startGateway } from '../support/fixtures.js';
import { lacks } from '../support/tools.js';

const RARE = ['exit 1', 'seq 30000', 'sleep 0.01 &', '/bin/echo x', 'no-such-program'];

// Reports what the gateway still holds after a collection: resident memory alone moves with the collector's mood.
const PROBE = `process.on('SIGUSR2', () => {
  gc();
  const { heapUsed, external } = process.memoryUsage();
  console.log('held', ++globalThis.probes, heapUsed + external);
});
globalThis.probes = 0;`;

test.skipIf(lacks('Linux'))(
  'after 5,000 commands, descriptors, processes and memory are flat',
  { timeout: 600_000 },
  async () => {
    const folder = scratch();
    writeFileSync(join(folder, 'probe.cjs'), PROBE);
    const withProbe = ['sh', '-c', 'exec "$0" --expose-gc --require ./probe.cjs "$@"'];
    const gateway = await startGateway({ MAX_IDLE_SHELLS: '4', LOG_LEVEL: 'error' }, folder, withProbe);
    let count = 0;
    let probes = 0;

    async function work(commands) {
      const client = async (session) => {
        for (let sent = 0; sent < commands / 4; sent++) {
          const number = ++count;
          const cmd =
            number % 25 === 0
              ? RARE[(number / 25) % RARE.length]
              : `${number % 3 ? '' : `v=${number}; `}echo ${number}`;
          const more = { id: number % 5 ? undefined : number, until: number % 50 ? undefined : 'never' };
          expect((await gateway.shell(cmd, { session, ...more })).status).toBe('done');
        }
      };
      await Promise.all(['a', 'b', 'c', 'd'].map(client));
      await expect.poll(() => shellProcesses(gateway).length).toBeLessThanOrEqual(4 * 3);
      process.kill(gateway.pid, 'SIGUSR2');
      const [, held] = await gateway.run.printed(new RegExp(`held ${++probes} (\\d+)`));
      return { held: Number(held), descriptors: readdirSync(`/proc/${gateway.pid}/fd`).length };
    }

    const before = await work(1500);
    const after = await work(5000);
    // The stock of blank files and the client's connections vary by a few.
    expect(after.descriptors).toBeLessThan(before.descriptors + 25);
    // A leak of 300 bytes a command would exceed this.
    expect(after.held).toBeLessThan(before.held + 1_500_000);
    expect(readdirSync(join(gateway.sessions, '.shellgate/shells')).length).toBeLessThanOrEqual(5);
    expect(
      readFileSync(`/proc/${gateway.pid}/task/${gateway.pid}/children`, 'utf8').split(' ').length,
    ).toBeLessThanOrEqual(6);
    expect(gateway.run.stderr).toBe('');
  },
);
