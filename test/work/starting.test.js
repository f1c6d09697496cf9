import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ASKS_ABOUT_TOUCH, isRunning, sleeper, writePolicy } from '../support/access.js';
import { scratch, startGateway } from '../support/fixtures.js';
import { testInEveryPlace } from '../support/places.js';
import { lacks } from '../support/tools.js';

testInEveryPlace('a cancel that arrives just as its command starts cancels it', async (client) => {
  await client.shell('true');
  for (let ticket = 2; ticket <= 11; ticket++) {
    const cmd = sleeper();
    const cancel = async () => {
      const reply = await client.call('/cancel', { ticket });
      return reply.error?.code === 'ticket_not_found' ? cancel() : reply;
    };
    const start = async () =>
      expect(await client.shell(cmd, { wait: 0, id: `try-${ticket}` })).toMatchObject({ ticket });
    const [reply] = await Promise.all([cancel(), start()]);
    expect(reply).toMatchObject({ status: 'cancelled' });
    expect(await client.ticket(ticket)).toMatchObject({ status: 'cancelled' });
    expect(isRunning(cmd)).toBe(false);
  }
});

/** Runs the gateway under strace, which applies `fault` to each sync of one path. */
const onSyncOf = (path, fault) => [
  ...['strace', '-D', '-f', '-b', 'execve', '-o', '/dev/null', '-P', path],
  ...['-e', 'trace=fsync,fdatasync', '-e', `inject=fsync,fdatasync:${fault}`],
];

describe.skipIf(lacks('strace'))('after a crash between a ticket and its start', () => {
  const ticketIn = (folder) => join(folder, 'sessions/s/2.ticket');
  // A command starts only once its ticket is synced, so holding up that one call holds it just before its start.
  const stallSync = (folder) => onSyncOf(ticketIn(folder), 'delay_enter=100s');

  testInEveryPlace(
    'the ticket says that its command did nothing',
    async (client, gateway) => {
      await client.shell('true');
      const unanswered = client.shell('echo x >effect').catch(() => 'unanswered');
      await expect.poll(() => existsSync(ticketIn(gateway.folder))).toBe(true);
      await gateway.get('/health');
      // strace would keep the killed gateway's last thread until the delay is over.
      const [, tracer] = /^TracerPid:\s+([1-9]\d*)/m.exec(readFileSync(`/proc/${gateway.pid}/status`, 'utf8'));
      const stopped = gateway.stop('SIGKILL');
      process.kill(Number(tracer), 'SIGKILL');
      await stopped;
      gateway.wrapper = [];
      await gateway.start();
      expect(await unanswered).toBe('unanswered');

      const ticket = await client.ticket(2, { wait: 60 });
      expect(ticket).toMatchObject({ status: 'lost', next: expect.stringMatching(/never started.*did nothing/) });
      expect((await client.shell('test -e effect')).exit_code).toBe(1);
    },
    stallSync,
  );
});

test.skipIf(lacks('strace'))(
  'a request that a crash cut off does not await approval twice when it is retried',
  async () => {
    const folder = scratch();
    const crash = onSyncOf(join(folder, 'sessions/.shellgate/approvals'), 'signal=KILL');
    const gateway = await startGateway({ POLICY: writePolicy(folder, ASKS_ABOUT_TOUCH) }, folder, crash);
    await expect(gateway.shell('touch once', { id: 'a' })).rejects.toThrow();
    gateway.wrapper = [];
    await gateway.restart();

    const { ticket } = await gateway.shell('touch once', { id: 'a' });
    const [{ awaiting_approval }] = (await gateway.json('/sessions')).sessions;
    expect(awaiting_approval.filter((each) => each !== ticket)).toEqual([]);
  },
);
