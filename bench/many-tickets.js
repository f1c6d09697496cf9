import { equal, match } from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { launch } from '../test/support/gateway-process.js';
import { alternate, request, timed } from './measure.js';
import { withGateway } from './servers.js';

const SIZES = [100_000, 100];
const ROUNDS = 100;

export default function manyTickets(report) {
  return withGateway(async ({ gateway, run }) => {
    await gateway.start();
    const output = Array.from({ length: 200 }, (_, index) => `${index + 1}\n`).join('');
    // All tickets but the first and last are copies, which saves minutes and gives the same folder.
    for (const size of SIZES) {
      await run('seq 200', `s${size}`, output);
      const folder = join(gateway.sessions, `s${size}`);
      const ticket = readFileSync(join(folder, '1.ticket'));
      for (let number = 2; number < size; number++) writeFileSync(join(folder, `${number}.ticket`), ticket);
    }
    await launch(['sync']).closed;
    await gateway.restart();
    for (const size of SIZES) await run('seq 200 ', `s${size}`, output);

    const compare = async (name, task) => {
      const paced = (size) => (round) => sleep(5).then(() => timed(() => task(`s${size}`, size, round)));
      report.ratio(`${name}, at 100,000 tickets against 100`, await alternate(ROUNDS, SIZES.map(paced)), 'ms', {
        atMost: 1.2,
      });
    };
    await compare('the last page', async (session, ticket) => {
      match(
        await request(gateway.link('/callback', { session, ticket, offset: output.length - 8 })),
        /OUTPUT:\n\n199\n200\n\n\n$/,
      );
    });
    await compare('history?last=10', async (session, size) => {
      const { tickets } = JSON.parse(await request(gateway.link('/history', { session, last: 10, format: 'json' })));
      equal(`${tickets.length} ${tickets[9].ticket} ${tickets[9].output}`, `10 ${size} ${output}`);
    });
    await compare('a new command', (session, _size, round) => run(`echo ${round}`, session, `${round}\n`));
  });
}
