import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  ASKS_ABOUT_TOUCH,
  auditEntries,
  cli,
  elsewhere,
  holderOf,
  inSession,
  isRunning,
  makeKey,
  mcpRequest,
  ownPath,
  sleeper,
  writePolicy,
} from '../support/access.js';
import { readIn, sharedGateway, startGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';

const gateway = sharedGateway();
const owner = holderOf(gateway);
const statusOf = async (url) => (await fetch(url.replace('localhost', '127.0.0.1'), { headers: elsewhere() })).status;

describe('the command line', () => {
  test('adds, lists and revokes a key while the gateway runs, and stores only its hash', async () => {
    const limits = ['--sessions', 'ci-*,build', '--expires', '7d', '--policy', 'strict'];
    const added = await cli(gateway, 'key', 'add', 'ci', ...limits);
    expect(added).toEqual({ code: 0, stdout: expect.stringMatching(/^sg_[0-9a-f]{48}\n$/), stderr: '' });
    const key = holderOf(gateway, added.stdout.trim());
    expect(await key.shell('echo hi', { session: 'build' })).toMatchObject({ output: 'hi\n' });
    expect((await key.shell('true', { session: 'other' })).error.code).toBe('forbidden');
    expect((await key.json('/policy/check', { cmd: 'chmod +x file' })).decision).toBe('ask');

    const path = ownPath(gateway, 'keys/ci.json');
    const stored = JSON.parse(readFileSync(path, 'utf8'));
    expect(stored.sha256).toBe(createHash('sha256').update(key.secret).digest('hex'));
    expect((Date.parse(stored.expires_at) - Date.parse(stored.created_at)) / 86_400_000).toBeCloseTo(7);
    expect([path, ownPath(gateway, 'keys')].map((each) => statSync(each).mode & 0o777)).toEqual([0o600, 0o700]);

    const [again, list] = await Promise.all([cli(gateway, 'key', 'add', 'ci'), cli(gateway, 'key', 'list')]);
    expect(again).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('already') });
    expect(list.stdout).toMatch(/^ci +agent +ci-\*,build +\* +\d{4}-\S+ +strict +-$/m);
    const files = readdirSync(gateway.sessions, { recursive: true }).map((name) => join(gateway.sessions, name));
    const texts = files.flatMap((file) =>
      statSync(file, { throwIfNoEntry: false })?.isFile() ? readFileSync(file, 'latin1') : [],
    );
    expect([...texts, list.stdout, gateway.run.stderr].join()).not.toContain(key.secret);

    expect((await cli(gateway, 'key', 'revoke', 'ci')).code).toBe(0);
    expect((await key.call('/sessions')).error.code).toBe('unauthorized');
  });

  test.each([
    ['key add bad --role admin', /--role.*agent or viewer/],
    ['key add bad --expires soon', /--expires.*7d/],
    ['key add bad --sessions --role viewer', /--sessions needs a value/],
    ['key add bad --session ci', /"--session"/],
    ['key add bad --sessions [ab]', /--sessions.*\* and \?/],
    ['key add bad --network', /--network.*--sandbox/],
    ['key add bad --policy missing.yaml', /--policy.*missing\.yaml/],
    ['key add ../bad', /cannot name a key/],
    ['key add owner', /cannot name a key/],
    ['key revoke bad', /no key "bad"/],
  ])('refuses `%s` in one line, and makes no key', async (line, message) => {
    const { code, stdout, stderr } = await cli(gateway, ...line.split(' '));
    expect([code, stdout, stderr]).toEqual([1, '', expect.stringMatching(/^shellgate: .*\n$/)]);
    expect(stderr).toMatch(message);
    expect(readdirSync(ownPath(gateway), { recursive: true }).join()).not.toMatch(/(bad|owner)\.json/);
  });
});

test('a key that expires loses its links and its running work, and is told why', async () => {
  const key = inSession(makeKey(gateway));
  const command = sleeper();
  const { callback } = await key.shell(command, { wait: 0 });
  expect(await statusOf(callback)).toBe(200);
  const path = ownPath(gateway, `keys/${key.name}.json`);
  const expires_at = new Date(Date.now() + 300).toISOString();
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), expires_at }));
  expect((await owner.ticket(1, { session: key.session, wait: 60 })).status).toBe('cancelled');
  expect((await key.ticket(1)).error).toMatchObject({ code: 'unauthorized', hint: expect.stringContaining('expired') });
  expect([await statusOf(callback), isRunning(command)]).toEqual([401, false]);
});

test('a key whose file is damaged is refused', async () => {
  const key = makeKey(gateway, { role: 'viewer' });
  expect(await key.call('/sessions')).toHaveProperty('sessions');
  truncateSync(ownPath(gateway, `keys/${key.name}.json`), 200);
  expect((await key.call('/sessions')).error.code).toBe('unauthorized');
});

test('a key that is limited to other hosts does nothing on this machine, and each refusal is logged', async () => {
  const key = inSession(makeKey(gateway, { hosts: ['web-*'] }));
  for (const route of ['/shell', '/terminal/open', '/terminal/run', '/file/write', '/file/list', '/tasks']) {
    const reply = await key.call(route, { cmd: 'touch here', path: 'here', content: '' });
    expect(reply.error?.code, route).toBe('forbidden');
    const lines = auditEntries(gateway).filter((line) => line.key === key.name);
    expect(lines.at(-1), route).toMatchObject({ decision: 'deny', error: 'forbidden' });
  }
  expect(readIn(gateway, 'here')).toBeUndefined();
});

test('a viewer sees no key in raw output, screens or recordings', async () => {
  const agent = inSession(makeKey(gateway));
  writeFileSync(join(gateway.folder, 'secrets'), `one ${KEY}\ntwo ${agent.secret}\nend\n`);
  await agent.shell('cat secrets');
  await agent.call('/terminal/open', { cmd: 'cat secrets; read', until: 'end', wait: 60 });
  const viewer = makeKey(gateway, { role: 'viewer' });
  const { callback } = await viewer.ticket(1, { session: agent.session });
  const read = (route, parameters) => viewer.text(route, { session: agent.session, ...parameters });
  const texts = [
    await read('/callback', { ticket: 1, format: 'raw' }),
    await (await fetch(`${callback}&format=raw`)).text(),
    await read('/terminal/read', { format: 'raw' }),
    await read('/terminal/screen', { format: 'ansi' }),
    await read('/terminal/recording'),
  ];
  for (const text of texts) {
    expect(text).toMatch(/one \*+/);
    for (const secret of [KEY, agent.secret]) expect(text).not.toContain(secret.slice(-20));
  }
  expect(await read('/callback', { ticket: 1, format: 'raw', offset: 12 })).not.toContain(KEY.slice(-20));
});

describe('revoking a key', () => {
  test('ends its links, which a new key of the same name does not bring back', async () => {
    const key = inSession(makeKey(gateway));
    const { callback } = await key.shell('true');
    const owners = (await owner.ticket(1, { session: key.session })).callback;
    expect(await statusOf(callback)).toBe(200);
    key.revoke();
    expect(await statusOf(callback)).toBe(401);
    makeKey(gateway, { name: key.name });
    expect([await statusOf(callback), await statusOf(owners)]).toEqual([401, 200]);
  });

  test.each([
    ['HTTP', (key, request) => key.get('/callback', request)],
    ['a link', async (key, request) => fetch(`${(await key.ticket(1, { ...request, wait: 0 })).callback}&wait=3600`)],
    ['MCP', (key, request) => mcpRequest(gateway, key.secret, 'tools/call', { name: 'callback', arguments: request })],
  ])('ends a request that waits over %s, and not the command that it waits for', async (door, wait) => {
    const [key, others] = [makeKey(gateway), inSession(owner)];
    await others.shell('echo private; sleep 600', { until: 'private' });
    const waiting = wait(key, { session: others.session, ticket: 1, wait: 3600 }).then((response) => response.text());
    const asked = () => auditEntries(gateway).filter((line) => line.key === key.name).length;
    await expect.poll(asked).toBe(door === 'a link' ? 2 : 1);
    key.revoke();
    expect(await waiting).toContain('ERROR: unauthorized');
    expect((await others.ticket(1)).status).toBe('running');
  });

  test('cuts a download that is under way', async () => {
    const key = makeKey(gateway);
    const large = join(gateway.folder, 'large');
    writeFileSync(large, '');
    // Sparse, and more than any machine sends before the cut.
    truncateSync(large, 2 ** 38);
    const response = await key.get('/file/read', { session: 'download', path: large, format: 'raw', max: 0 });
    expect(response.status).toBe(200);
    key.revoke();
    await expect(response.body.pipeTo(new WritableStream())).rejects.toThrow();
  });

  test('keeps an upload that is under way from being written', async () => {
    const key = makeKey(gateway);
    const drafts = () => readdirSync(gateway.folder).filter((name) => /draft|upload/.test(name));
    let stream;
    const body = new ReadableStream({
      start(controller) {
        stream = controller;
        stream.enqueue(Buffer.from('start'));
      },
    });
    const sent = key.get('/file/write', { session: 'upload', path: 'upload' }, { method: 'PUT', body, duplex: 'half' });
    await expect.poll(drafts).toHaveLength(1);
    key.revoke();
    stream.close();
    expect(
      await sent.then(
        ({ ok }) => ok,
        () => false,
      ),
    ).toBe(false);
    await expect.poll(drafts).toEqual([]);
  });

  test('ends its commands, leftovers, terminals and approvals, and nobody else’s in the same session', async () => {
    const policy = writePolicy(gateway.folder, ASKS_ABOUT_TOUCH);
    const startWork = async (terminal) => {
      const key = inSession(makeKey(gateway, { policy }), 'shared');
      const commands = [sleeper(), sleeper(), sleeper()];
      await key.shell(`setsid ${commands[0]} >/dev/null 2>&1 &`);
      const tickets = [await key.shell(commands[1], { wait: 0 }), await key.shell('touch held')];
      await key.call('/terminal/run', { terminal, cmd: commands[2], wait: 0 });
      const state = async () => ({
        running: commands.map(isRunning),
        tickets: await Promise.all(
          tickets.map(async ({ ticket }) => (await owner.ticket(ticket, { session: 'shared' })).status),
        ),
        terminal: (await owner.call('/terminal/screen', { session: 'shared', terminal })).state === 'exited',
      });
      return { key, state };
    };
    const working = { running: [true, true, true], tickets: ['running', 'awaiting_approval'], terminal: false };
    const [revoked, kept] = [await startWork('one'), await startWork('two')];
    for (const { state } of [revoked, kept]) await expect.poll(state).toEqual(working);
    revoked.key.revoke();
    await expect
      .poll(revoked.state)
      .toEqual({ running: [false, false, false], tickets: ['cancelled', 'cancelled'], terminal: true });
    expect(await kept.state()).toEqual(working);
  });

  test('ends a command that it entered in somebody else’s terminal', async () => {
    const others = inSession(owner);
    await others.call('/terminal/run', { cmd: 'true', wait: 60 });
    const [key, command] = [inSession(makeKey(gateway), others.session), sleeper()];
    await key.call('/terminal/run', { cmd: command, wait: 0 });
    await expect.poll(() => isRunning(command)).toBe(true);
    key.revoke();
    expect((await others.ticket(2, { wait: 60 })).status).toBe('cancelled');
    expect((await others.call('/terminal/run', { cmd: 'echo alive', wait: 60 })).output).toBe('alive\n');
    expect(isRunning(command)).toBe(false);
  });

  test('while the gateway is down ends its work at the next start', async () => {
    const own = await startGateway();
    const [key, commands] = [makeKey(own), [sleeper(), sleeper(), sleeper()]];
    await key.shell(`${commands[0]} &`);
    await key.shell(commands[1], { wait: 0 });
    await own.shell(commands[2], { wait: 0 });
    await own.stop();
    expect((await cli(own, 'key', 'revoke', key.name)).code).toBe(0);
    await own.start();
    expect((await own.ticket(2, { wait: 60 })).status).toBe('cancelled');
    await expect.poll(() => commands.map(isRunning)).toEqual([false, false, true]);
    expect((await key.shell('true')).error.code).toBe('unauthorized');
  });
});
