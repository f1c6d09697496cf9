import { closeSync, fsync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { launch } from '../test/support/gateway-process.js';
import { median, request, timed } from './measure.js';
import { withGateway } from './servers.js';

const SAMPLES = 200;

// Prints how many microseconds each start of a program takes, with the same pause as between requests.
const BARE_BASH = `exec 9<> <(:); for ((i = 0; i < ${SAMPLES}; i++)); do
  read -r -t 0.015 -u 9; a=$EPOCHREALTIME; /bin/echo >/dev/null; b=$EPOCHREALTIME; echo $((\${b/./} - \${a/./}))
done`;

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
    await show('syncing a new file', async (count) => {
      const descriptor = openSync(join(gateway.folder, `file-${count}`), 'wx');
      writeSync(descriptor, Buffer.alloc(700));
      return timed(() => promisify(fsync)(descriptor)).finally(() => closeSync(descriptor));
    });
    for (const command of ['echo', '/bin/echo']) {
      await show(`${command} N, in the shell (duration_ms)`, async (count) => {
        const link = gateway.link('/shell', { session: 's', cmd: `${command} ${count}`, format: 'json' });
        return JSON.parse(await request(link)).duration_ms;
      });
      await show(`${command} N, in all`, (count) => timed(() => run(`${command} ${count}`, 's', `${count}\n`)));
    }
    const bare = launch(['bash', '--norc', '-c', BARE_BASH], { env: gateway.env });
    await bare.closed;
    report.value(
      '/bin/echo from a bash that does nothing else',
      median(bare.stdout.trim().split('\n').map(Number)) / 1000,
      'ms',
      {},
    );
  });
}
