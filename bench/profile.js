import { setTimeout as sleep } from 'node:timers/promises';
import { startMs, syncMs } from './machine.js';
import { median, request, timed } from './measure.js';
import { withGateway } from './servers.js';

const SAMPLES = 200;

async function paced(measure) {
  const values = [];
  for (let count = 0; count < SAMPLES; count++) values.push(await sleep(15).then(() => measure(count)));
  return median(values);
}

/** Times the parts of a short command one by one, to show which of them the gateway can do nothing about. */
export default function profile(report) {
  return withGateway(async ({ gateway, run }) => {
    await gateway.start();
    for (let count = 0; count < 2000; count++) await run(`echo ${count}`, 's', `${count}\n`);
    const show = async (name, measure) => report.value(name, await paced(measure), 'ms', {});

    await show('a request that does nothing (/health)', () => timed(() => request(gateway.link('/health'))));
    report.value('syncing a new file', await syncMs(), 'ms', {});
    for (const command of ['echo', '/bin/echo']) {
      await show(`${command} N, in the shell (duration_ms)`, async (count) => {
        const link = gateway.link('/shell', { session: 's', cmd: `${command} ${count}`, format: 'json' });
        return JSON.parse(await request(link)).duration_ms;
      });
      await show(`${command} N, in all`, (count) => timed(() => run(`${command} ${count}`, 's', `${count}\n`)));
    }
    report.value('/bin/echo from a bash that does nothing else', await startMs('/bin/echo'), 'ms', {});
  });
}
