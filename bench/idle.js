import { setTimeout as sleep } from 'node:timers/promises';
import { median, megabytes, timed } from './measure.js';
import { withGateway } from './servers.js';

export default async function idle(report) {
  const rounds = [];
  for (let round = 0; round < 5; round++) {
    await withGateway(async ({ gateway, run }) => {
      const start = (await timed(() => gateway.start())) / 1000;
      await sleep(1000);
      const memory = megabytes(gateway.pid, 'VmRSS');
      const first = await timed(() => run('echo 1', 'first', '1\n'));
      await sleep(1000);
      rounds.push({ start, memory, first, after: megabytes(gateway.pid, 'VmRSS') });
    });
  }
  const middle = (name) => median(rounds.map((round) => round[name]));
  report.value('start until listening', middle('start'), 's', { atMost: 0.6 });
  report.value('idle memory', middle('memory'), 'MB', { atMost: 100 });
  report.value('first command after a start', middle('first'), 'ms', {});
  report.value('idle memory after it', middle('after'), 'MB', { atMost: 100 });
}
