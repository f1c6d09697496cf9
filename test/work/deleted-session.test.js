import { rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isRunning, sleeper } from '../support/access.js';
import { startGateway } from '../support/fixtures.js';
import { longSleep } from '../support/long-sleep.js';
import { testInEveryPlace } from '../support/places.js';

const listed = async (gateway) => (await gateway.json('/sessions')).sessions;

test.each([
  ['session’s folder', 's'],
  ['ticket', 's/1.ticket'],
])('a command that deletes its own %s is still listed, and a cancel frees its place', async (_, path) => {
  const gateway = await startGateway({ MAX_RUNNING: '1' });
  const sleep = longSleep(gateway);
  await gateway.shell(`rm -r '${join(gateway.sessions, path)}' && ${sleep.cmd}`, { wait: 0 });
  await sleep.started();

  expect(await listed(gateway)).toMatchObject([{ name: 's', state: 'running', running: [1] }]);
  expect(await gateway.json('/cancel', { session: 's', ticket: 1 })).toMatchObject({ status: 'cancelled' });
  expect(sleep.isAlive()).toBe(false);
  expect(await gateway.shell('echo next')).toMatchObject({ status: 'done', output: 'next\n' });
});

test('a terminal whose session’s folder is deleted is still listed, and closing it frees its place', async () => {
  const gateway = await startGateway({ MAX_TERMINALS: '1' });
  const sleep = longSleep(gateway);
  await gateway.json('/terminal/open', { session: 's', cmd: sleep.cmd, wait: 0 });
  await sleep.started();
  rmSync(join(gateway.sessions, 's'), { recursive: true });

  expect(await listed(gateway)).toMatchObject([{ name: 's', terminals: ['main'] }]);
  expect((await gateway.json('/terminals')).terminals).toMatchObject([{ session: 's', terminal: 'main' }]);
  expect(await gateway.json('/terminal/close', { session: 's' })).not.toHaveProperty('error');
  expect(sleep.isAlive()).toBe(false);
  expect(await gateway.json('/terminal/open', { session: 's', cmd: 'true' })).not.toHaveProperty('error');
});

test.each([
  ['a line', 1],
  ['more than a pipe holds', 30_000],
])('a command that deletes its own session’s folder and prints %s keeps its result', async (_, lines) => {
  const gateway = await startGateway();
  const cmd = `echo before; rm -r '${join(gateway.sessions, 's')}'; seq ${lines}; exit 3`;
  const output = `before\n${Array.from({ length: lines }, (_, index) => `${index + 1}\n`).join('')}`;
  const result = { status: 'done', exit_code: 3, output };
  // The timeout only ends a command whose output nobody takes.
  expect(await gateway.shell(cmd, { max: 0, timeout: 30 })).toMatchObject(result);
  expect(await gateway.ticket(1, { max: 0 })).toMatchObject(result);
});

testInEveryPlace(
  'a command whose session is deleted while the gateway is stopped is listed, and can be cancelled',
  async (client, gateway) => {
    const cmd = sleeper();
    await client.shell(`echo started; ${cmd}`, { until: 'started' });
    await expect.poll(() => isRunning(cmd)).toBe(true);
    await gateway.stop();
    rmSync(join(gateway.sessions, 's'), { recursive: true });
    await gateway.start();

    expect(await listed(gateway)).toMatchObject([{ name: 's', running: [1] }]);
    expect(await client.call('/cancel', { ticket: 1 })).toMatchObject({ status: 'cancelled', output_gap: true });
    expect(isRunning(cmd)).toBe(false);
    expect(await client.shell('echo next')).toMatchObject({ ticket: 2, output: 'next\n' });
  },
);

test('a cancel ends a command whose ticket was emptied while the gateway was stopped', async () => {
  const gateway = await startGateway();
  const sleep = longSleep(gateway);
  await gateway.shell(sleep.cmd, { wait: 0 });
  await sleep.started();
  await gateway.stop('SIGKILL');
  truncateSync(join(gateway.sessions, 's/1.ticket'));
  await gateway.start();

  await gateway.json('/cancel', { session: 's', ticket: 1 });
  expect(sleep.isAlive()).toBe(false);
});
