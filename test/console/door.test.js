import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { beforeAll, describe, expect, test } from 'vitest';
import { CONSOLE_OPERATIONS } from '../../src/operations/console/catalogue.ts';
import { REFUSED } from '../../src/operations/console/views.ts';
import { OPERATIONS } from '../../src/operations/list.ts';
import { routeOf } from '../../src/operations/operation.ts';
import { ASKS_ABOUT_TOUCH, elsewhere, holderOf, inSession, makeKey, writePolicy } from '../support/access.js';
import { makeGate, sharedGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';
import { stars, TOKENS } from '../support/secrets.js';
import { byteReader, bytesRead, terminalIn } from '../support/terminal.js';
import { openSocket, post, signIn } from './client.js';

const gateway = sharedGateway();
const model = holderOf(gateway);
const ALL = [...OPERATIONS, ...CONSOLE_OPERATIONS];
let owner;
beforeAll(async () => {
  owner = await signIn(gateway);
});

/** Arguments that every operation takes as valid, so that only a lack of rights can refuse them. */
function sample({ name, parameters }, session) {
  const values = {
    ...{ session, cmd: 'touch made', ticket: 1, before: 1, text: 'words', path: 'file', content: 'new' },
    ...{ pattern: 'x', old: 'a', new: 'b', col: 1, row: 1, cols: 50, take: true, approval: 'id', approve: true },
    question: 'Which?',
    name: name.startsWith('session') ? session : 'job',
    ...(name === 'sessions' && { parent: session }),
    ...(name === 'file_copy' && { from: 'a', to: 'b' }),
  };
  return Object.fromEntries(Object.entries(values).filter(([field]) => field in parameters.shape));
}

/** By operation, the error code that it gives. */
async function walk(operations, send) {
  const codes = {};
  for (const operation of operations) codes[operation.name] = (await send(operation)).error?.code;
  return codes;
}
const each = (operations, code) => Object.fromEntries(operations.map(({ name }) => [name, code]));
const exists = (session) => existsSync(join(gateway.sessions, session));

describe('signing in', () => {
  test('the cookie is HttpOnly, SameSite=Strict, for the console only, and does not hold the key', async () => {
    const cookie = (await post(gateway, 'sign_in', { hash: KEY })).headers.get('set-cookie');
    expect(cookie.split('; ').slice(1)).toEqual(['Path=/console', 'Max-Age=604800', 'HttpOnly', 'SameSite=Strict']);
    expect(cookie + owner.proof).not.toContain(KEY);
  });

  test('the cookie is Secure over HTTPS', async () => {
    const headers = { origin: gateway.url.replace('http', 'https'), 'x-forwarded-proto': 'https' };
    expect((await post(gateway, 'sign_in', { hash: KEY }, headers)).headers.get('set-cookie')).toMatch(/; Secure$/);
  });

  test.each([['wrong'], [''], [undefined], [[KEY]]])('the key %j gets no cookie', async (hash) => {
    const response = await post(gateway, 'sign_in', { hash });
    expect([response.status, response.headers.get('set-cookie')]).toEqual([401, null]);
  });

  test('the cookie is nothing without its own proof, and the proof nothing without the cookie', async () => {
    const viewer = await signIn(gateway, makeKey(gateway, { role: 'viewer' }).secret);
    const promoted = viewer.cookie.replace(/\.[\w-]+\./, '.owner.');
    for (const [cookie, proof] of [
      [owner.cookie, undefined],
      [owner.cookie, viewer.proof],
      [undefined, owner.proof],
      [promoted, viewer.proof],
    ]) {
      expect((await post(gateway, 'whoami', {}, { cookie, 'x-shellgate-proof': proof })).status).toBe(401);
      expect((await openSocket(gateway, 'feed', { cookie }, proof)).status).toBe(401);
    }
    expect(await owner.call('whoami')).toMatchObject({ role: 'owner' });
  });

  test('a sign-in authorizes no route outside the console, and no MCP', async () => {
    const guarded = OPERATIONS.filter(({ right }) => right !== 'open');
    const send = (path, init) =>
      fetch(gateway.url + path, { ...init, headers: { ...elsewhere(), ...owner.headers, ...init?.headers } });
    const values = (operation) => new URLSearchParams({ ...sample(operation, 'linked'), format: 'json' });
    const get = async (operation) => (await send(`${routeOf(operation)}?${values(operation)}`)).json();
    const form = async (operation) =>
      (await send(routeOf(operation), { method: 'POST', body: values(operation) })).json();
    expect(await walk(guarded, get)).toEqual(each(guarded, 'unauthorized'));
    expect(await walk(guarded, form)).toEqual(each(guarded, 'unauthorized'));
    const headers = { accept: 'application/json, text/event-stream', 'content-type': 'application/json' };
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'tools/list' });
    expect((await send('/mcp', { method: 'POST', headers, body })).status).toBe(401);
    expect(exists('linked')).toBe(false);
  });

  test('no GET under /console acts, even with a sign-in', async () => {
    const headers = { ...owner.headers, origin: gateway.url };
    for (const path of ['/api/shell', '/shell', '/socket/shell', '/socket/terminal', '/..%2fshell', '/api/sign_out']) {
      const response = await fetch(`${gateway.url}/console${path}?session=fetched&cmd=true`, { headers });
      expect([path, response.status, response.headers.get('set-cookie')]).toEqual([path, 404, null]);
    }
    expect(exists('fetched')).toBe(false);
  });

  test.each([['https://other.example'], ['http://127.0.0.1:1'], ['null'], [undefined]])(
    'the Origin %s is refused on a POST and on a WebSocket',
    async (origin) => {
      for (const name of ['shell', 'sign_in', 'sign_out']) {
        const values = { session: 'foreign', cmd: 'true', hash: KEY };
        const response = await post(gateway, name, values, { ...owner.headers, origin });
        expect((await response.json()).error.code).toBe('forbidden_origin');
      }
      for (const name of ['feed', 'terminal']) expect((await owner.socket(name, { origin })).status).toBe(403);
      expect(exists('foreign')).toBe(false);
    },
  );

  test('the page allows no inline script, no other origin and no framing', async () => {
    const policy = (await fetch(`${gateway.url}/console`)).headers.get('content-security-policy');
    expect(policy.split('; ')).toEqual(expect.arrayContaining(["default-src 'none'", "frame-ancestors 'none'"]));
    expect(policy).not.toMatch(/'unsafe-|\*|https?:|data:/);
  });
});

describe('rights', () => {
  test('somebody who is not signed in is refused every operation', async () => {
    const send = async (operation) => (await post(gateway, operation.name, sample(operation, 'nobody'))).json();
    expect(await walk(ALL, send)).toEqual(each(ALL, 'unauthorized'));
  });

  test('a viewer reads, and changes nothing', async () => {
    const terminal = terminalIn(gateway);
    const { session } = terminal;
    await model.call('/shell', { session, cmd: 'echo seen' });
    await terminal.start('echo ready; cat', { until: 'ready' });
    const folder = join(gateway.sessions, session);
    const files = () =>
      readdirSync(folder, { recursive: true })
        .filter((name) => !name.includes('terminals') && statSync(join(folder, name)).isFile())
        .map((name) => [name, readFileSync(join(folder, name), 'latin1')]);
    const before = files();
    const viewer = await signIn(gateway, makeKey(gateway, { role: 'viewer' }).secret);
    const closed = ALL.filter(({ changes, right }) => changes || right === 'owner' || right === 'read-files');
    const send = (operation) => viewer.call(operation.name, sample(operation, session));
    expect(await walk(closed, send)).toEqual(each(closed, 'forbidden'));
    expect((await viewer.call('timeline', { session })).tickets).toMatchObject([{ output: 'seen\n' }]);
    expect(files()).toEqual(before);
    expect((await model.call('/terminals', { session })).terminals).toHaveLength(1);

    const peer = await viewer.socket(`terminal?session=${session}`);
    await peer.shows('ready');
    peer.type('intruding\r');
    await peer.hears("viewer's key");
    expect((await terminal.shows('allowed', { text: 'allowed' })).screen).not.toContain('intruding');
  });

  test('an agent cannot approve, make keys, leave a message or take over, and is not shown the approvals', async () => {
    const key = inSession(makeKey(gateway, { policy: writePolicy(gateway.folder, ASKS_ABOUT_TOUCH) }));
    await key.shell('touch asked', { wait: 0 });
    const [{ id }] = (await owner.call('approvals')).approvals;
    const agent = await signIn(gateway, key.secret);
    const owners = [
      'notices',
      'notice_test',
      'allowances',
      'allowance_end',
      'consent',
      'consent_request',
      'approvals',
      'decide',
      'keys',
      'key_add',
      'key_revoke',
      'message',
      'terminal_control',
    ];
    const closed = ALL.filter(({ name }) => owners.includes(name));
    const send = (operation) => agent.call(operation.name, { ...sample(operation, key.session), approval: id });
    expect(await walk(closed, send)).toEqual(each(closed, 'forbidden'));
    const feed = await agent.socket('feed');
    await feed.hears('"approvals":[]');
    expect(JSON.stringify(feed.events)).not.toContain(id);
    expect(await key.ticket(1, { wait: 0 })).toMatchObject({ status: 'awaiting_approval' });
  });

  test('a key with session patterns gets nothing of other sessions, by POST, feed or terminal socket', async () => {
    const hidden = terminalIn(gateway, 'hidden');
    await hidden.start('echo private; cat', { until: 'private' });
    await model.call('/shell', { session: 'hidden', cmd: 'echo private' });
    const agent = await signIn(gateway, makeKey(gateway, { sessions: ['mine-*'] }).secret);
    const named = ALL.filter((operation) => Object.values(sample(operation, 'hidden')).includes('hidden'));
    const send = (operation) => agent.call(operation.name, sample(operation, 'hidden'));
    expect(await walk(named, send)).toEqual(each(named, 'forbidden'));

    const feed = await agent.socket('feed');
    feed.watch('hidden');
    await model.call('/shell', { session: 'hidden', cmd: 'echo private again' });
    await model.call('/session', { name: 'mine-1' });
    await feed.hears('mine-1');
    expect(JSON.stringify([feed.events, await agent.call('overview')])).not.toMatch(/hidden|private/);

    const peer = await agent.socket('terminal?session=hidden');
    peer.type('intruding\r');
    expect([await peer.closed, peer.output]).toEqual([REFUSED, '']);
    expect((await hidden.shows('allowed', { text: 'allowed' })).screen).not.toContain('intruding');
  });

  test('revoking a key ends its sockets and its sign-in', async () => {
    const terminal = terminalIn(gateway);
    await terminal.start('echo ready; cat', { wait: 0 });
    const key = makeKey(gateway, { role: 'viewer' });
    const viewer = await signIn(gateway, key.secret);
    const [feed, peer] = [await viewer.socket('feed'), await viewer.socket(`terminal?session=${terminal.session}`)];
    await peer.shows('ready');
    await owner.call('key_revoke', { name: key.name });
    expect([await feed.closed, await peer.closed]).toEqual([REFUSED, REFUSED]);
    expect((await viewer.call('whoami')).error.code).toBe('unauthorized');
  });
});

describe('sockets', () => {
  test('a POST that offers an upgrade to h2c still runs its command', async () => {
    const headers = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': '' };
    const sent = request(`${gateway.url}/shell`, { method: 'POST', headers, agent: false });
    const [response] = await once(
      sent.end(JSON.stringify({ hash: KEY, session: 'h2c', cmd: 'expr 6 \\* 7' })),
      'response',
    );
    expect(await text(response)).toContain('OUTPUT:\n\n42\n');
  });

  test('secrets are masked in the feed', async () => {
    const feed = await owner.socket('feed');
    feed.watch('leaky');
    await model.call('/session', { name: 'leaky', summary: `summary ${TOKENS.github}` });
    await model.call('/shell', { session: 'leaky', cmd: `echo ${TOKENS.github} ${KEY}` });
    await feed.hears(`"output":"${stars(TOKENS.github)} ${stars(KEY)}`);
    await feed.hears('summary *');
    for (const secret of [TOKENS.github, KEY]) expect(JSON.stringify(feed.events)).not.toContain(secret);
  });

  test('a secret is masked in a live terminal, also when it comes in two pieces or a viewer joins between them', async () => {
    const terminal = terminalIn(gateway);
    const gate = makeGate(gateway);
    const [start, rest] = [KEY.slice(0, 20), KEY.slice(20)];
    await terminal.start(`printf 'key: ${start}'; ${gate.wait}; echo '${rest} end'; cat`, { until: 'key:', cols: 20 });
    const path = `terminal?session=${terminal.session}`;
    const early = await owner.socket(path);
    await early.shows('key:');
    await terminal.resize({ rows: 10, wait: 0 });
    const between = await owner.socket(path);
    await between.shows('key:');
    await gate.open();
    await terminal.shows('end');
    for (const peer of [early, between, await owner.socket(path)]) {
      await peer.shows('end');
      expect(peer.output).toContain('*'.repeat(20));
      for (const piece of [start.slice(0, 8), rest.slice(0, 8)]) expect(peer.output).not.toContain(piece);
    }
  });

  test("a person's keys reach the program, and their terminal's own answers do not", async () => {
    const terminal = terminalIn(gateway);
    const keys = '\x1b[A\x1b[1;2S\x1bOR\x03';
    await terminal.start(byteReader(keys.length), { until: 'ready' });
    (await owner.socket(`terminal?session=${terminal.session}`)).type(`\x1b[?1;2c\x1b[?1;0;256S\x1b[2;1R${keys}`);
    expect(await bytesRead(terminal)).toBe(keys);
  });

  test('the feed goes on after messages that make no sense', async () => {
    const feed = await owner.socket('feed');
    for (const message of ['{', 'null', '{"watch":7}', '{"watch":"../x"}', '{"watch":"a\\u0000"}', Buffer.from('x')])
      feed.socket.send(message);
    feed.watch('sensible');
    await model.call('/shell', { session: 'sensible', cmd: 'echo fine' });
    await feed.hears('"output":"fine');
    expect(gateway.run.stdout + gateway.run.stderr).not.toContain('socket failed');
  });

  test('viewers that never read or confirm do not stop a flooding program, and catch up afterwards', async () => {
    const terminal = terminalIn(gateway);
    const gate = makeGate(gateway);
    await terminal.start(`echo ready; ${gate.wait}; yes ${'x'.repeat(70)} | head -c 6000000; echo finished; cat`, {
      wait: 0,
    });
    const path = `terminal?session=${terminal.session}`;
    const [deaf, silent] = [await owner.socket(path), await owner.socket(path)];
    await Promise.all([deaf.shows('ready'), silent.shows('ready')]);
    deaf.socket.pause();
    silent.confirms = false;
    await gate.open();
    await terminal.shows('finished');
    expect(silent.output.length).toBeLessThan(1024 * 1024);
    silent.confirms = true;
    silent.socket.send(JSON.stringify({ drawn: 1024 * 1024 }));
    await expect.poll(() => silent.output.includes('finished')).toBe(true);
  });

  test('the gateway stops cleanly with sockets open, and a sign-in outlasts it', async () => {
    const terminal = terminalIn(gateway);
    await terminal.start('echo ready; cat', { wait: 0 });
    const [feed, peer] = [await owner.socket('feed'), await owner.socket(`terminal?session=${terminal.session}`)];
    feed.watch(terminal.session);
    await Promise.all([feed.hears('details'), peer.shows('ready')]);
    expect(await gateway.stop()).toBe(0);
    expect(await feed.closed).not.toBe(REFUSED);
    await peer.closed;
    expect(gateway.run.stdout + gateway.run.stderr).not.toMatch(/socket failed|Error/);
    await gateway.start();
    expect(await owner.call('whoami')).toMatchObject({ role: 'owner' });
  });
});
