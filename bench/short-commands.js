import { setTimeout as sleep } from 'node:timers/promises';
import { alternate, median, timed } from './measure.js';
import { withGateway, withWebhook } from './servers.js';

const PAUSE_MS = 15;
const CLIENTS = 8;
let count = 0;

const echo = (server, command, session) => {
  const number = ++count;
  return server.run(command.replace('N', number), session, `${number}\n`);
};

async function latency(server, command, session, pause = PAUSE_MS) {
  await sleep(pause);
  return timed(() => echo(server, command, session));
}

async function medianLatency(server, command) {
  const times = [];
  for (let sent = 0; sent < 30; sent++) times.push(await latency(server, command, 'one'));
  return median(times);
}

async function rate(server, command, each) {
  const client = async (_, index) => {
    for (let sent = 0; sent < each; sent++) await echo(server, command, `client-${index}`);
  };
  return (CLIENTS * each * 1000) / (await timed(() => Promise.all(Array.from({ length: CLIENTS }, client))));
}

export default function shortCommands(report) {
  return withGateway(async (ours) => {
    await ours.gateway.start();
    await withWebhook(async (theirs) => {
      const both = (rounds, task) =>
        alternate(
          rounds,
          [ours, theirs].map((server) => (round) => task(server, round)),
        );
      await both(1, (server) => rate(server, 'echo N', 250));

      for (const [command, atMost] of [['echo N', 0.6], ['/bin/echo N', 1], ['v=N; echo $v'], ['set -e; echo N']]) {
        const times = await both(10, (server) => medianLatency(server, command));
        report.ratio(`${command}, median`, times, 'ms', { atMost });
      }
      for (const [command, atLeast, each] of [
        ['echo N', 2, 150],
        ['/bin/echo N', 1, 60],
      ]) {
        const rates = await both(5, (server) => rate(server, command, each));
        report.ratio(`${command}, ${CLIENTS} clients`, rates, '/s', { atLeast });
      }
      const spaced = await both(15, (server, round) => latency(server, 'echo N', `new-${round}`, 200));
      report.ratio('first command of a new session', spaced, 'ms', {});
    });
  });
}
