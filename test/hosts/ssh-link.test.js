import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { isAlive, makeGate } from '../support/fixtures.js';
import { sharedHosts, soon } from '../support/hosts.js';
import { startProxy } from '../support/sshd.js';
import { lacks } from '../support/tools.js';

const numbers = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => `${from + index}\n`).join('');

describe.skipIf(lacks('sshd'))('when the link to a host fails', () => {
  const world = sharedHosts(async (lab, world) => {
    [world.far, world.near] = await Promise.all([lab.start('far'), lab.start('near')]);
    world.proxies.push(await startProxy(world.far.port));
    lab.alias('far', world.far, { port: world.proxies[0].port });
    lab.alias('near', world.near);
    return { HOSTS: 'far,near' };
  });
  const run = (cmd, more) => world.gateway.shell(cmd, { host: 'far', ...more });
  const stateOf = async (host) => (await world.gateway.json('/hosts')).hosts.find(({ name }) => name === host).state;
  const cut = async () => {
    world.proxies[0].cut();
    await soon(async () => expect(await stateOf('far')).toBe('unreachable'));
  };
  beforeEach(() => () => world.proxies[0].mend());

  test.each([
    ['the link is cut', cut, () => world.proxies[0].mend()],
    ['the gateway stops', () => world.gateway.stop(), () => world.gateway.start()],
    ['the gateway is killed', () => world.gateway.stop('SIGKILL'), () => world.gateway.start()],
  ])('a command goes on while %s, and its ticket gets every byte once', async (session, fail, mend) => {
    const { gateway, far } = world;
    const gate = makeGate(gateway);
    const marker = join(far.home, session);
    const cmd = `seq 50000; ${gate.wait}; seq 50001 400000; export AFTER=kept; echo ran >>'${marker}'; exit 7`;
    await run(cmd, { session, until: '50000' });
    await fail();
    await gate.open();
    await soon(() => expect(existsSync(marker)).toBe(true));
    await mend();
    const ticket = await gateway.ticket(1, { session, wait: 40, max: 0 });
    expect(ticket).toMatchObject({ status: 'done', exit_code: 7, output_gap: false });
    expect(ticket.output === numbers(1, 400_000)).toBe(true);
    expect(readFileSync(marker, 'utf8')).toBe('ran\n');
    await soon(() =>
      expect(readdirSync(far.tmp, { recursive: true }).filter((name) => name.endsWith('keeper.sh'))).toEqual([]),
    );
    expect((await run('echo $AFTER', { session })).output).toBe('kept\n');
  });

  test('cuts in the middle of a flood lose and repeat nothing', async () => {
    const session = 'flood';
    const pieces = 'for n in $(seq 0 29); do seq $((n * 100000 + 1)) $((n * 100000 + 100000)); sleep 0.1; done';
    await run(pieces, { session, wait: 0 });
    for (const bytes of [1, 3e6, 9e6]) {
      await soon(async () =>
        expect((await world.gateway.ticket(1, { session, tail: 0 })).output_bytes).toBeGreaterThan(bytes),
      );
      world.proxies[0].cut();
      world.proxies[0].mend();
    }
    const ticket = await world.gateway.ticket(1, { session, wait: 40, max: 0 });
    expect(ticket).toMatchObject({ exit_code: 0, output_gap: false });
    expect(ticket.output === numbers(1, 3_000_000)).toBe(true);
  });

  test('a command whose input was cut short does not run', async () => {
    const session = 'half';
    await run('true', { session });
    world.proxies[0].cutAfter(400_000);
    await run('cat >~/half', { session, stdin: 'x'.repeat(900_000), wait: 0 });
    await soon(async () => expect(await stateOf('far')).toBe('unreachable'));
    world.proxies[0].mend();
    expect((await world.gateway.ticket(2, { session, wait: 40 })).status).toBe('lost');
    expect(existsSync(join(world.far.home, 'half'))).toBe(false);
  });

  test('a ticket says that its host is out of touch, and one that ended in time is not timed out', async () => {
    const session = 'in time';
    const gate = makeGate(world.gateway);
    await run(`echo ready; ${gate.wait}`, { session, until: 'ready', timeout: 6 });
    await cut();
    await gate.open();
    const waiting = await world.gateway.ticket(1, { session, wait: 7 });
    expect(waiting).toMatchObject({ status: 'running', note: expect.stringContaining('Host far cannot be reached') });
    world.proxies[0].mend();
    expect(await world.gateway.ticket(1, { session, wait: 40 })).toMatchObject({ status: 'done', exit_code: 0 });
  });

  test('a cancel is carried out when the link is back, even by the next gateway', async () => {
    const session = 'cancel';
    const pid = Number((await run('sleep 600 & echo $!; wait', { session, until: '\\d\\n?' })).output);
    await cut();
    const reply = await world.gateway.json('/cancel', { session, ticket: 1 });
    expect(reply).toMatchObject({
      status: 'cancelled',
      note: expect.stringContaining('as soon as the host is reached'),
    });
    expect(isAlive(pid)).toBe(true);
    await world.gateway.restart();
    world.proxies[0].mend();
    await soon(() => expect(isAlive(pid)).toBe(false));
  });

  test('a stalled host gives an error and runs nothing, while another answers in the same session', async () => {
    const { gateway, far } = world;
    const session = 'stall';
    const gate = makeGate(gateway);
    await run(`echo before; ${gate.wait}; echo after`, { session, until: 'before' });
    world.proxies[0].stall();
    const order = [];
    const stalled = run('touch ~/ran', { session, id: 'once' }).finally(() => order.push('far'));
    expect((await run('echo $MACHINE', { session, host: 'near' })).output).toBe('near\n');
    order.push('near');
    expect((await stalled).error).toMatchObject({
      code: 'host_unreachable',
      message: expect.stringContaining('timed out'),
    });
    expect(order).toEqual(['near', 'far']);
    expect((await run('touch ~/ran', { session })).error.message).toMatch(/timed out/);

    world.proxies[0].mend();
    await gate.open();
    expect(await gateway.ticket(1, { session, wait: 40 })).toMatchObject({ exit_code: 0, output: 'before\nafter\n' });
    expect(existsSync(join(far.home, 'ran'))).toBe(false);
    expect((await run('touch ~/ran', { session, id: 'once' })).exit_code).toBe(0);
  });
});
