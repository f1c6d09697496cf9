import { equal } from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { megabytes, request, timed } from './measure.js';
import { withGateway } from './servers.js';

const BYTES = 1e9;

export default async function files(report) {
  await withGateway(async ({ gateway }) => {
    await gateway.start();
    const bash = async (script, url) => (await promisify(execFile)('bash', ['-c', script, url])).stdout.trim();
    const link = (route, more) => gateway.link(route, { session: 'f', path: 'big', ...more });
    const seconds = async (name, task) => report.value(name, (await timed(task)) / 1000, 's', {});

    await seconds('a 1 GB file, uploaded', () =>
      bash(`yes ${'x'.repeat(99)} | head -c ${BYTES} | curl -sf -T - "$0"`, link('/file/write')),
    );
    equal(statSync(join(gateway.folder, 'big')).size, BYTES);
    await seconds('the same, downloaded', async () =>
      equal(await bash('curl -sf "$0" | wc -c', link('/file/read', { format: 'raw' })), String(BYTES)),
    );
    await seconds('its last line and hash', async () => {
      equal(
        JSON.parse(await request(link('/file/read', { line: 1e7, format: 'json' }))).content,
        `${'x'.repeat(99)}\n`,
      );
    });
    report.value('peak memory through all that', megabytes(gateway.pid, 'VmHWM'), 'MB', { atMost: 150 });
  });
}
