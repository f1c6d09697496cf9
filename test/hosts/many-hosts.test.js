import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cli } from '../support/access.js';
import { field, isAlive, makeGate } from '../support/fixtures.js';
import { sharedHosts, soon } from '../support/hosts.js';
import { freePort } from '../support/ports.js';
import { startProxy } from '../support/sshd.js';
import { lacks } from '../support/tools.js';

describe.skipIf(lacks('sshd'))('one command on many hosts', () => {
  const world = sharedHosts(async (lab, world) => {
    const [web, db] = await Promise.all([lab.start('web'), lab.start('db')]);
    for (const name of ['web1', 'web2', 'web10']) lab.alias(name, web);
    lab.alias('db', db);
    lab.alias('down', db, { port: await freePort() });
    world.proxies.push(await startProxy(db.port));
    world.proxies[0].stall();
    lab.alias('silent', db, { port: world.proxies[0].port });
    return { HOSTS: 'web1,web2,web10,db,down,silent' };
  });
  const addKey = async (...args) => (await cli(world.gateway, 'key', 'add', ...args)).stdout.trim();
  const lines = (path) => readFileSync(path, 'utf8').trim().split('\n');

  test('gives a ticket for each, and the text groups equal results with failures first', async () => {
    const request = { session: 'group', hosts: 'web*,db,down', cmd: 'echo $MACHINE; [ $MACHINE = web ]', id: 'one' };
    const text = await world.gateway.text('/shell', request);
    expect(text.match(/^--- HOSTS .*/gm)).toEqual([
      '--- HOSTS db ---',
      '--- HOSTS down ---',
      '--- HOSTS web1, web2, web10 ---',
    ]);
    expect(field(text, 'RESULTS')).toBe('3 succeeded, 2 failed, 0 unfinished');
    expect((await world.gateway.json('/shell', request)).tickets).toMatchObject([
      ...['web1', 'web2', 'web10'].map((host, index) => ({
        host,
        ticket: index + 1,
        exit_code: 0,
        output: 'web\n',
        cached: true,
      })),
      { host: 'db', exit_code: 1, output: 'db\n' },
      { host: 'down', ticket: 5, status: 'lost', error: { code: 'host_unreachable' } },
    ]);
  });

  test('runs once on each when a GET is repeated', async () => {
    const log = join(world.gateway.folder, 'once');
    const request = { session: 'once', hosts: 'web1,db', cmd: `echo $MACHINE >>${log}` };
    const replies = await Promise.all([1, 2, 3].map(() => world.gateway.json('/shell', request)));
    expect(replies.map(({ tickets }) => tickets.map(({ ticket }) => ticket))).toEqual(Array(3).fill([1, 2]));
    expect(lines(log).sort()).toEqual(['db', 'web']);
  });

  test('is not held up by a host that does not answer, which can be cancelled', async () => {
    const session = 'dead';
    await world.gateway.shell('echo ok', { session, hosts: 'silent,web1,db', parallel: 1, wait: 0 });
    for (const ticket of [2, 3])
      expect((await world.gateway.ticket(ticket, { session, wait: 30 })).output).toBe('ok\n');
    expect((await world.gateway.json('/cancel', { session, ticket: 1 })).status).toBe('cancelled');
  });

  test('is waited for without sending it again, in the way that the reply says', async () => {
    const gate = makeGate(world.gateway);
    const session = 'wait';
    const { next } = await world.gateway.shell(`[ $MACHINE = db ] || ${gate.wait}`, {
      session,
      hosts: 'web1,db',
      wait: 0,
    });
    const [, ticket, through] = /ticket=(\d+), through=(\d+)/.exec(next);
    await gate.open();
    const { tickets } = await world.gateway.ticket(ticket, { session, through, wait: 30 });
    expect(tickets).toMatchObject([
      { host: 'web1', exit_code: 0 },
      { host: 'db', exit_code: 0 },
    ]);
    expect((await fetch(`${tickets[0].callback}&through=${through}`)).status).toBe(401);
  });

  test('runs on no more at once than `parallel`', async () => {
    const log = join(world.gateway.folder, 'parallel');
    const cmd = `echo 1 >>${log}; sleep 0.3; echo -1 >>${log}`;
    expect(
      (await world.gateway.shell(cmd, { session: 'parallel', hosts: ['web*', 'db'], parallel: 2 })).succeeded,
    ).toBe(4);
    const running = lines(log).map((_, index, all) =>
      all.slice(0, index + 1).reduce((sum, step) => sum + Number(step), 0),
    );
    expect(Math.max(...running)).toBeLessThanOrEqual(2);
  });

  test('says after a restart which never started', async () => {
    const { gateway } = world;
    const gate = makeGate(gateway);
    const request = { session: 'restart', hosts: 'web1,web2', parallel: 1, id: 'x' };
    const cmd = `echo ready; ${gate.wait}`;
    await soon(async () => {
      const { tickets } = await gateway.shell(cmd, { ...request, wait: 0 });
      expect(tickets.map(({ output }) => output)).toContain('ready\n');
    });
    await gateway.restart('SIGKILL');
    await gate.open();
    const { tickets } = await gateway.shell(cmd, request);
    expect(tickets.map(({ status, output_gap }) => [status, output_gap]).sort()).toEqual([
      ['done', false],
      ['lost', false],
    ]);
    const { ticket } = tickets.find(({ status }) => status === 'lost');
    expect((await gateway.ticket(ticket, { session: 'restart' })).next).toMatch(/never started/);
  });

  test.each(['web1,nowhere', 'mail*'])('runs nowhere if hosts=%s', async (hosts) => {
    expect((await world.gateway.shell('true', { session: 'none', hosts })).error.code).toBe('unknown_host');
    expect(existsSync(join(world.gateway.sessions, 'none'))).toBe(false);
  });

  test("keeps to a key's host patterns, in every operation", async () => {
    const { gateway } = world;
    await gateway.shell('echo secret', { session: 'on-db', host: 'db' });
    const hash = await addKey('web-only', '--hosts', 'web*');
    const ask = (route, more) => gateway.json(route, { hash, session: 'limited', ...more });
    expect((await ask('/hosts')).hosts.map(({ name }) => name)).toEqual(['web1', 'web2', 'web10']);
    expect((await ask('/shell', { cmd: 'true', hosts: '*' })).tickets.map(({ host }) => host)).toEqual([
      'web1',
      'web2',
      'web10',
    ]);
    for (const [route, more] of [
      ['/shell', { cmd: 'true' }],
      ['/shell', { cmd: 'true', host: 'db' }],
      ['/shell', { cmd: 'true', host: 'nowhere' }],
      ['/shell', { cmd: 'true', hosts: 'web1,db' }],
      ['/shell', { cmd: 'true', session: 'on-db' }],
      ['/session', { name: 'limited', host: 'db' }],
      ['/session', { name: 'on-db', clear: true }],
      ['/terminal/open', { host: 'db' }],
      ['/file/read', { path: '/etc/hostname', session: 'on-db' }],
      ['/file/copy', { from: '.env', from_host: 'local', to: 'x', to_host: 'web1' }],
    ])
      expect([route, more, (await ask(route, more)).error?.code]).toEqual([route, more, 'forbidden']);
    expect((await ask('/callback', { session: 'on-db', ticket: 1 })).error.code).toBe('ticket_not_found');

    const { output } = await ask('/shell', { cmd: 'sleep 600 >/dev/null 2>&1 & echo $!', host: 'web1' });
    await cli(gateway, 'key', 'revoke', 'web-only');
    await soon(() => expect(isAlive(output)).toBe(false));
  });

  test("follows the key's policy, with an approval for each host", async () => {
    const { gateway } = world;
    const policy = join(gateway.folder, 'policy.json');
    writeFileSync(
      policy,
      JSON.stringify({
        rules: [
          { action: 'deny', command: 'touch' },
          { action: 'ask', command: 'uname' },
        ],
      }),
    );
    const request = { hash: await addKey('careful', '--policy', policy), session: 'policy', hosts: 'web1,db' };
    expect((await gateway.json('/shell', { ...request, cmd: 'touch x' })).error.code).toBe('policy_denied');
    const { tickets } = await gateway.json('/shell', { ...request, cmd: 'uname >/dev/null; echo $MACHINE' });
    expect(tickets).toMatchObject([1, 2].map((ticket) => ({ ticket, status: 'awaiting_approval' })));
    expect((await cli(gateway, 'approve', 'policy', '2')).stdout).toMatch(/host: +db/);
    expect(await gateway.ticket(2, { session: 'policy', wait: 30 })).toMatchObject({ host: 'db', output: 'db\n' });
    expect((await gateway.ticket(1, { session: 'policy' })).status).toBe('awaiting_approval');
  });

  test.skipIf(lacks('bubblewrap'))('is open to a sandboxed key only on the hosts that it was granted', async () => {
    const { gateway } = world;
    const box = join(gateway.folder, 'box');
    mkdirSync(box);
    const [plain, granted] = [
      await addKey('boxed', '--sandbox', box),
      await addKey('granted', '--sandbox', box, '--hosts', 'db'),
    ];
    await gateway.shell('export OWNERS=1', { session: 'box', host: 'db' });
    const request = { session: 'box', host: 'db', cmd: 'echo $MACHINE$OWNERS' };
    expect((await gateway.json('/hosts', { hash: plain })).hosts).toEqual([]);
    expect((await gateway.json('/shell', { ...request, hash: plain })).error.code).toBe('forbidden');
    expect((await gateway.json('/shell', { ...request, hash: granted })).output).toBe('db\n');
    const copy = { hash: granted, session: 'box', from: world.lab.config, from_host: 'local', to: 'x' };
    expect((await gateway.json('/file/copy', copy)).error.code).toBe('file_not_found');
  });
});
