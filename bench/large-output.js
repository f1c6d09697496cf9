import { equal } from 'node:assert/strict';
import { rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { launch } from '../test/support/gateway-process.js';
import { alternate, megabytes, percentile, timed } from './measure.js';
import { withGateway } from './servers.js';

const BYTES = 1e9;
const PAUSE_MS = 15;
const COMMAND = `yes '${'a line of output '.repeat(4)}' | head -c ${BYTES}`;

export default function largeOutput(report) {
  return withGateway(async ({ gateway, run }) => {
    await gateway.start();
    const others = [];
    let count = 0;

    // The other session is busy during both, so that both compete for the same processors.
    const besideAnotherSession = async (times, task) => {
      await launch(['sync']).closed;
      let busy = true;
      const other = (async () => {
        for (; busy; await sleep(PAUSE_MS))
          times.push(await timed(() => run(`echo ${++count}`, 'other', `${count}\n`)));
      })();
      const time = await timed(task);
      busy = false;
      await other;
      return time / 1000;
    };
    const intoTicket = async () => {
      await gateway.json('/session', { name: 'large', clear: true });
      return besideAnotherSession(others, async () => {
        const { exit_code, output_bytes, output_gap } = await gateway.shell(COMMAND, { session: 'large' });
        equal(`${exit_code} ${output_bytes} ${output_gap}`, `0 ${BYTES} false`);
      });
    };
    const intoFile = () => {
      const file = join(gateway.folder, 'file');
      rmSync(file, { force: true });
      return besideAnotherSession([], async () => {
        await launch(['bash', '--norc', '-c', `${COMMAND} | cat >file`], { cwd: gateway.folder, env: gateway.env })
          .closed;
        equal(statSync(file).size, BYTES);
      });
    };

    await run('true', 'other', '');
    report.ratio('1 GB into a ticket, against `| cat > file`', await alternate(5, [intoTicket, intoFile]), 's', {
      atMost: 1.3,
    });
    report.value("another session's p99 meanwhile", percentile(others, 0.99), 'ms', { atMost: 50 });

    for (const how of [{ format: 'raw' }, { max: 0 }]) {
      let received = 0;
      const time = await timed(async () => {
        for await (const chunk of (await gateway.get('/callback', { session: 'large', ticket: 1, ...how })).body)
          received += chunk.length;
      });
      equal(Math.floor(received / 1000), BYTES / 1000);
      report.value(`reading it back with ${new URLSearchParams(how)}`, time / 1000, 's', {});
    }
    report.value("the gateway's peak memory through all that", megabytes(gateway.pid, 'VmHWM'), 'MB', { atMost: 150 });
  });
}
