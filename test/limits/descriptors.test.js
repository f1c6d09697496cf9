import { expect, test } from 'vitest';
import { isRunning, sleeper } from '../support/access.js';
import { openSocket } from '../support/costly-requests.js';
import { scratch, startGateway } from '../support/fixtures.js';

const startShort = () =>
  startGateway({ MAX_RUNNING: '200' }, scratch(), ['sh', '-c', 'ulimit -n 128; exec "$@"', 'sh']);

test('with more idle connections than descriptors, a timeout stops its command and new routes work', async () => {
  const gateway = await startShort();
  const cmd = sleeper();
  await gateway.shell(`echo started; ${cmd}`, { timeout: 3, until: 'started' });
  const idle = [];
  while (idle.length < 150) idle.push(await openSocket(gateway));

  await expect.poll(() => isRunning(cmd)).toBe(false);
  expect(await gateway.ticket(1, { wait: 30 })).toMatchObject({ status: 'timeout' });
  expect(await gateway.json('/file/list', { session: 's' })).toHaveProperty('entries');
  expect(await gateway.json('/history', { session: 's' })).toMatchObject({ tickets: [{ ticket: 1 }] });
  for (const socket of idle) socket.destroy();
});

test('commands that use up the descriptors are refused clearly, can be stopped, and then run again', async () => {
  const gateway = await startShort();
  const cmd = sleeper();
  const start = (index) => gateway.shell(cmd, { session: `s${index}`, wait: 0 });
  const replies = [];
  while (replies.length < 60)
    replies.push(...(await Promise.all([0, 1, 2, 3].map((at) => start(replies.length + at)))));
  const outcomes = new Set(replies.map((reply) => reply.error?.code ?? reply.status));
  expect(outcomes).toEqual(new Set(['running', 'overloaded']));

  for (const { session, ticket } of replies.filter(({ status }) => status === 'running'))
    expect(await gateway.json('/cancel', { session, ticket })).toMatchObject({ status: 'cancelled' });
  expect(isRunning(cmd)).toBe(false);
  expect(await gateway.shell('echo again')).toMatchObject({ output: 'again\n' });
  expect(await gateway.json('/terminal/run', { session: 's', cmd: 'echo also' })).toMatchObject({ exit_code: 0 });
});
