import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { COSTLY_REQUESTS } from '../test/support/costly-requests.js';
import { closeConnections, megabytes, percentile, request, timed } from './measure.js';
import { withGateway } from './servers.js';

const PAUSE_MS = 10;

export default async function stalls(report) {
  for (const [name, prepare] of Object.entries(COSTLY_REQUESTS)) {
    await withGateway(async ({ gateway }) => {
      await gateway.start();
      const send = await prepare(gateway);
      // In a thread of its own, since making the costly requests holds up this one.
      const other = new Worker(new URL(import.meta.url), { workerData: gateway.link('/shell', { session: 'other' }) });
      await once(other, 'message');
      await send().finally(() => other.postMessage('stop'));
      const [times] = await once(other, 'message');
      const detail = `ms of ${times.length}, at most ${Math.round(Math.max(...times))}`;
      report.value(`${name}: p99`, percentile(times, 0.99), detail, { atMost: 100 });
      report.value('  peak memory', megabytes(gateway.pid, 'VmHWM'), 'MB', { atMost: 250 });
    });
  }
}

/** Another session, which sends `echo` until it is told to stop. */
async function keepEchoing(link) {
  let [count, stopped] = [0, false];
  const echo = () => timed(() => request(`${link}&cmd=echo+${++count}`));
  while (count < 20) await echo();
  parentPort.once('message', () => {
    stopped = true;
  });
  parentPort.postMessage('ready');
  const times = [];
  do {
    times.push(await echo());
    await sleep(PAUSE_MS);
  } while (!stopped);
  parentPort.postMessage(times);
  closeConnections();
}

if (!isMainThread) await keepEchoing(workerData);
