import { createHash, randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { field, isAlive, makeGate } from '../support/fixtures.js';
import { sharedHosts, soon } from '../support/hosts.js';
import { freePort } from '../support/ports.js';
import { CASES, checkCase } from '../support/shell-cases.js';
import { makeKey } from '../support/sshd.js';
import { lacks } from '../support/tools.js';

describe.skipIf(lacks('sshd'))('on an SSH host', () => {
  const world = sharedHosts(async (lab, world) => {
    [world.web, world.jump, world.inner] = await Promise.all(['web', 'jump', 'inner'].map((name) => lab.start(name)));
    lab.alias('web', world.web);
    lab.alias('unlisted', world.web);
    lab.alias('jump', world.jump);
    lab.alias('inner', world.inner, { settings: ['ProxyJump jump'] });
    lab.alias('stranger', world.web, { known: null, settings: ['StrictHostKeyChecking no'] });
    lab.alias('changed', world.web, { known: makeKey(join(lab.folder, 'other')) });
    lab.alias('locked', world.web, { settings: ['PubkeyAuthentication no'] });
    lab.alias('down', world.web, { port: await freePort() });
    return { HOSTS: 'web,inner,stranger,changed,locked,down', MAX_OUTPUT_BYTES: '30000000' };
  });
  const run = (cmd, more) => world.gateway.shell(cmd, { host: 'web', ...more });

  test.each(CASES)('$name', async (each) => {
    const session = `case-${CASES.indexOf(each)}`;
    await run(`mkdir ${session} && cd ${session}`, { session });
    await checkCase(world.gateway, each, session);
  });

  test('a session that a command makes is bound to its host, and has a state of its own on each', async () => {
    const { gateway, web } = world;
    const session = 'bound';
    expect(await run('export WHO=far; echo $MACHINE', { session })).toMatchObject({
      output: 'web\n',
      host: 'web',
      cwd: web.home,
    });
    expect(await gateway.shell('echo $WHO $MACHINE', { session })).toMatchObject({ output: 'far web\n', host: 'web' });
    expect(await gateway.shell('echo $WHO $MACHINE', { session, host: 'local' })).toMatchObject({
      output: '\n',
      host: null,
    });
    expect(field(await gateway.text('/callback', { session, ticket: 1 }), 'HOST')).toBe('web');
    expect(readFileSync(join(gateway.sessions, 'bound/2.ticket'), 'utf8')).toMatch(/far web\n$/);
    expect(await gateway.json('/session', { name: session, host: 'inner', cwd: '/usr' })).toMatchObject({
      host: 'inner',
      cwd: '/usr',
    });
    await gateway.restart();
    expect((await gateway.shell('echo $WHO $MACHINE $PWD', { session })).output).toBe('inner /usr\n');
    expect((await run('echo $WHO', { session })).output).toBe('far\n');
  });

  test('a host behind a jump is reached through it', async () => {
    expect((await run('echo $MACHINE', { host: 'inner' })).output).toBe('inner\n');
    expect(world.jump.logins()).toBeGreaterThan(0);
  });

  test('stdin and output arrive byte for byte, also large and with NULs', async () => {
    const bytes = Buffer.from(Array.from({ length: 300_000 }, (_, index) => (index * 7) % 256));
    const { ticket } = await run('cat; seq 1000000', { session: 'raw', b64stdin: bytes.toString('base64') });
    const raw = await (await world.gateway.get('/callback', { session: 'raw', ticket, format: 'raw' })).arrayBuffer();
    const numbers = `${Array.from({ length: 1e6 }, (_, index) => index + 1).join('\n')}\n`;
    const hash = (data) => createHash('sha256').update(data).digest('hex');
    expect(hash(Buffer.from(raw))).toBe(hash(Buffer.concat([bytes, Buffer.from(numbers)])));
    expect((await run(`x='${'é\x01\x7f'.repeat(20_000)}'; printf %s "$x" | wc -c`)).output).toBe('80000\n');
    expect(
      (await run('printf %s "$x" | wc -c; y=\'\x01\x7f\\\'; printf %s "$y" | od -An -tx1', { session: 's' })).output,
    ).toBe('80000\n 01 7f 5c\n');
  });

  test('output shows while the command runs, and what a background child writes later is added', async () => {
    const [first, second] = [makeGate(world.gateway), makeGate(world.gateway)];
    const session = 'live';
    const early = await run(`echo ready; ${first.wait}; { ${second.wait}; echo late; } & exit 4`, {
      session,
      until: 'ready',
    });
    expect(early).toMatchObject({ status: 'running', matched: true });
    await first.open();
    expect(await world.gateway.ticket(1, { session, wait: 30 })).toMatchObject({ exit_code: 4, output: 'ready\n' });
    await second.open();
    await soon(async () => expect((await world.gateway.ticket(1, { session })).output).toBe('ready\nlate\n'));
  });

  test('thirty commands at once share one connection', async () => {
    await run('true');
    const logins = world.web.logins();
    const wait = 'until [ -e all-there ]; do sleep 0.5; done';
    const started = await Promise.all(
      Array.from({ length: 30 }, (_, n) => run(`echo ${n}; ${wait}`, { session: `many-${n}`, until: '\\d' })),
    );
    expect(started.map(({ status }) => status)).toEqual(Array(30).fill('running'));
    await run('touch ~/all-there');
    for (const n of started.keys())
      expect(await world.gateway.ticket(1, { session: `many-${n}`, wait: 30 })).toMatchObject({
        exit_code: 0,
        output: `${n}\n`,
      });
    expect(world.web.logins()).toBe(logins);
  });

  test.each(['cancelled', 'timeout', 'stopped'])('a command that is %s loses its whole process tree', async (how) => {
    const { gateway } = world;
    const tree = 'setsid env -i sleep 600 & echo $!; (trap "" TERM; exec sleep 600) & echo $!; echo started; wait';
    const { output } = await run(tree, { session: how, until: 'started', ...(how === 'timeout' && { timeout: 5 }) });
    const pids = output.match(/\d+/g);
    expect(pids).toHaveLength(2);
    if (how === 'cancelled') await gateway.json('/cancel', { session: how, ticket: 1 });
    if (how === 'stopped') await gateway.json('/session/stop', { name: how });
    expect((await gateway.ticket(1, { session: how, wait: 30 })).status).toBe(how === 'timeout' ? how : 'cancelled');
    expect(pids.filter(isAlive)).toEqual([]);
    expect((await gateway.shell('echo again', { session: how })).output).toBe('again\n');
  });

  test('output past the limit stops the command', async () => {
    expect(await run('yes', { max: 10 })).toMatchObject({ status: 'output_limit', output_bytes: 30_000_000 });
  });

  test('a command, its input and its output are gone from the host once they are collected', async () => {
    await run('/bin/cat; /bin/echo marker-of-command', { stdin: 'marker-of-input' });
    const { tmp } = world.web;
    const texts = () =>
      readdirSync(tmp, { recursive: true })
        .map((name) => join(tmp, name))
        .filter((path) => statSync(path).isFile())
        .map((path) => readFileSync(path, 'latin1'));
    await soon(() => expect(texts().filter((text) => text.includes('marker-of'))).toEqual([]));
  });

  test('a shell that was killed while it was idle costs no command', async () => {
    const session = 'killed';
    const { output } = await run('export KEPT=yes; ps -o ppid= -p $PPID; echo $PPID $$', { session });
    const pids = output.match(/\d+/g).map(Number);
    for (const pid of pids) process.kill(pid, 'SIGKILL');
    await soon(() => expect(pids.filter(isAlive)).toEqual([]));
    expect(await run('echo $KEPT', { session })).toMatchObject({ status: 'done', output: 'yes\n' });
  });

  test.each([
    ['stranger', 'host_key_refused', /is not known/],
    ['changed', 'host_key_refused', /has changed/],
    ['locked', 'host_login_failed', /Permission denied/],
    ['down', 'host_unreachable', /Connection refused/],
    ...['unlisted', '127.0.0.1', 'root@web', '-oProxyCommand=false', '../web'].map((host) => [
      host,
      'unknown_host',
      /not known/,
    ]),
  ])('host=%s is refused with %s, and runs nothing', async (host, code, message) => {
    const session = `refused-${randomUUID()}`;
    expect((await run('true', { session, host })).error).toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
    // The next command must not land on the gateway's own machine.
    if (code !== 'unknown_host') expect((await world.gateway.shell('true', { session })).error.code).toBe(code);
    expect((await world.gateway.json('/history', { session })).tickets ?? []).toEqual([]);
  });

  test("/hosts shows each host's state", async () => {
    const { hosts } = await world.gateway.json('/hosts', { check: true });
    expect(hosts.map(({ name, state }) => `${name} ${state}`)).toEqual([
      ...['changed unreachable', 'down unreachable', 'inner connected'],
      ...['locked unreachable', 'stranger unreachable', 'web connected'],
    ]);
    expect(hosts[1].error).toMatch(/Connection refused/);
  });
});
