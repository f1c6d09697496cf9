import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { signIn } from '../console/client.js';
import { cli, holderOf, inSession } from '../support/access.js';
import { readIn, scratch, sharedGateway, startGateway } from '../support/fixtures.js';
import { lacks } from '../support/tools.js';

const DAMAGE = {
  empty: () => Buffer.alloc(0),
  cut: (bytes) => bytes.subarray(0, bytes.length >> 1),
  zeroed: (bytes) => Buffer.alloc(bytes.length),
};
const laterVersion = (bytes) => Buffer.from(JSON.stringify({ ...JSON.parse(bytes), version: 2 }));
const JSON_DAMAGE = Object.entries({ ...DAMAGE, 'of a later version': laterVersion });

const gateway = sharedGateway();
const addHost = (own, name) => cli(own, 'host', 'add', name, '--command', `env MACHINE=${name}`);
const victims = [];

/** A session that `fill` works in. The file that it names is then damaged, while no gateway runs. */
function victim(damage, fill) {
  const session = Object.assign(inSession(holderOf(gateway)), { damage, fill });
  victims.push(session);
  return session;
}

beforeAll(async () => {
  await Promise.all([addHost(gateway, 'far'), addHost(gateway, 'broken')]);
  for (const each of victims) {
    each.file = await each.fill(each, `.shellgate/sessions/${each.session}`);
    each.path = join(gateway.sessions, each.file);
  }
  await gateway.stop();
  for (const each of victims) {
    each.whole = readFileSync(each.path);
    each.damaged = each.damage(each.whole);
    writeFileSync(each.path, each.damaged);
  }
  await gateway.start();
});

function expectDamageReport({ error }, { file, path, damaged }) {
  expect(error).toMatchObject({ code: 'state_damaged' });
  expect(`${error.message} ${error.hint}`).toContain(file);
  expect(`${error.message} ${error.hint}`).toMatch(/\b(back|restor|delet|remov|clear|new id)/i);
  expect(readFileSync(path)).toEqual(damaged);
}

async function expectRefusal(session, route, parameters) {
  const response = await gateway.get(route, { session: session.session, format: 'json', ...parameters });
  expect(response.status, route).toBe(500);
  expectDamageReport(await response.json(), session);
}

async function entryOf({ session }) {
  const response = await gateway.get('/sessions', { format: 'json' });
  expect(response.status).toBe(200);
  return (await response.json()).sessions.find(({ name }) => name === session);
}

const WITH_ERROR = { error: expect.any(String) };

test('a session works, and is listed without an error, beside damaged ones', async () => {
  const healthy = inSession(holderOf(gateway));
  expect((await healthy.shell('echo $MACHINE', { host: 'far' })).output).toBe('far\n');
  expect((await entryOf(healthy)).error).toBeFalsy();
});

describe.each(JSON_DAMAGE)('a session.json that is %s', (_, damage) => {
  const bind = async (session, folder) => {
    await session.shell('echo earlier', { host: 'far' });
    return `${folder}/session.json`;
  };
  const [bound, cleared] = [victim(damage, bind), victim(damage, bind)];

  test('refuses all work, so that none lands on the wrong machine, until the file is put back', async () => {
    const effect = join(gateway.folder, `effect-${bound.session}`);
    await expectRefusal(bound, '/shell', { cmd: `: >'${effect}'` });
    await expectRefusal(bound, '/terminal/open', { cmd: `: >'${effect}'` });
    await expectRefusal(bound, '/file/write', { path: effect, content: 'x' });
    await expectRefusal(bound, '/file/read', { path: bound.path });
    await expectRefusal(bound, '/session', { session: undefined, name: bound.session, role: 'tester' });
    expect(await entryOf(bound)).toMatchObject(WITH_ERROR);
    expect((await bound.call('/history')).tickets).toMatchObject([{ output: 'earlier\n' }]);
    expect([existsSync(effect), readFileSync(bound.path)]).toEqual([false, bound.damaged]);

    writeFileSync(bound.path, bound.whole);
    expect(await bound.shell('echo $MACHINE')).toMatchObject({ ticket: 2, output: 'far\n' });
    expect((await entryOf(bound)).error).toBeFalsy();
  });

  test('is mended by clearing the session', async () => {
    await expectRefusal(cleared, '/shell', { cmd: 'true' });
    expect(await gateway.json('/session', { name: cleared.session, clear: true })).toMatchObject({ cleared: true });
    expect(await cleared.shell('echo anew')).toMatchObject({ output: 'anew\n' });
    expect((await entryOf(cleared)).error).toBeFalsy();
  });
});

describe.each(Object.entries(DAMAGE))('an id’s record that is %s', (_, damage) => {
  const counting = ({ session }) => `echo x >>ran-${session}`;
  const used = victim(damage, async (session, folder) => {
    await session.shell(counting(session), { id: 'a' });
    return `${folder}/ids/${readdirSync(join(gateway.sessions, folder, 'ids'))[0]}`;
  });

  test('does not let its command run again, and leaves other ids free', async () => {
    await expectRefusal(used, '/shell', { cmd: counting(used), id: 'a' });
    expect(readIn(gateway, `ran-${used.session}`)).toBe('x\n');
    expect(await used.shell('echo new', { id: 'b' })).toMatchObject({ output: 'new\n' });
  });
});

const cutAt = (position) => (bytes) => bytes.subarray(0, position(bytes));
const lineEnds = (bytes) => [...bytes.keys()].filter((index) => bytes[index] === 0x0a);

describe.each([
  ...Object.entries(DAMAGE),
  ['cut after its first byte', cutAt(() => 1)],
  ['cut early in its first line', cutAt(() => 12)],
  ['cut inside an escape in its first line', cutAt((bytes) => bytes.indexOf('%') + 2)],
  ['cut just before the end of its first line', cutAt((bytes) => lineEnds(bytes)[0])],
  ...[0, 1, 2, 3, -3, -2].map((line) => [`cut after line ${line}`, cutAt((bytes) => lineEnds(bytes).at(line) + 1)]),
  ['cut inside a value', cutAt((bytes) => bytes.indexOf('second') + 3)],
  ['cut inside its last line', cutAt((bytes) => bytes.length - 2)],
  ['short of its last byte', cutAt((bytes) => bytes.length - 1)],
])('a state.sh that is %s', (_, damage) => {
  const stateful = victim(damage, async (session, folder) => {
    await session.shell(`mkdir -p 'a é'; cd 'a é'; a=first b=second; greet() { echo hello; }`);
    return `${folder}/state.sh`;
  });

  test('is reported, and refuses commands that need it until it is deleted', async () => {
    expect(await entryOf(stateful)).toMatchObject(WITH_ERROR);
    await expectRefusal(stateful, '/shell', { cmd: 'echo "$a $b"' });
    expect(await stateful.shell('c=1; echo fresh', { fresh: true })).toMatchObject({ output: 'fresh\n' });
    expect(readFileSync(stateful.path)).toEqual(stateful.damaged);

    rmSync(stateful.path);
    expect(await stateful.shell('echo "[$a]"')).toMatchObject({ output: '[]\n' });
    expect((await entryOf(stateful)).error).toBeFalsy();
  });
});

describe.each(JSON_DAMAGE)('a file that is %s', (_, damage) => {
  const tell = async ({ session }) => (await signIn(gateway)).call('message', { session, text: 'Mind the gap' });
  const told = victim(damage, async (session, folder) => {
    await session.shell('true');
    await tell(session);
    return `${folder}/messages.json`;
  });
  const withMacro = victim(damage, async (session, folder) => {
    await session.shell('true');
    await session.call('/terminal/macro', { name: 'm', steps: [{ text: 'typed' }] });
    return `${folder}/macros/m.json`;
  });
  const withTerminal = victim(damage, async (session, folder) => {
    await session.call('/terminal/open', { cmd: 'echo shown' });
    await session.call('/terminal/close');
    return `${folder}/terminals/main/1/terminal.json`;
  });

  test('is reported if it holds messages, and refuses new ones but no commands', async () => {
    expect(await entryOf(told)).toMatchObject(WITH_ERROR);
    expect(await told.shell('echo runs')).toMatchObject({ output: 'runs\n' });
    expectDamageReport(await tell(told), told);
  });

  test('is not played if it holds a macro', async () => {
    await withMacro.call('/terminal/open', { cmd: 'cat' });
    await expectRefusal(withMacro, '/terminal/macro', { name: 'm' });
    expect((await withMacro.call('/terminal/close')).screen).not.toContain('typed');
  });

  test('is not read if it describes a terminal, and the others are still listed', async () => {
    await expectRefusal(withTerminal, '/terminal/screen');
    await expectRefusal(withTerminal, '/terminal/read');
    for (const session of [withTerminal.session, undefined])
      expect((await gateway.get('/terminals', { session })).status).toBe(200);
    expect(readFileSync(withTerminal.path)).toEqual(withTerminal.damaged);
  });
});

describe('a damaged host.json', () => {
  const bound = victim(DAMAGE.cut, async (session) => {
    await session.shell('true', { host: 'broken' });
    return '.shellgate/hosts/broken/host.json';
  });

  test('refuses the sessions that are bound to that host, until the file is put back', async () => {
    for (const [, damage] of JSON_DAMAGE) {
      bound.damaged = damage(bound.whole);
      writeFileSync(bound.path, bound.damaged);
      await expectRefusal(bound, '/shell', { cmd: 'echo $MACHINE' });
      expect(await entryOf(bound)).toBeDefined();
    }
    writeFileSync(bound.path, bound.whole);
    expect(await bound.shell('echo $MACHINE')).toMatchObject({ ticket: 2, output: 'broken\n' });
  });
});

test.skipIf(lacks('strace'))('a session’s binding to a host is synced before it is acknowledged', async () => {
  const folder = scratch();
  const log = join(folder, 'trace');
  const strace = ['strace', '-D', '-f', '-b', 'execve', '-y', '-e', 'trace=fsync,fdatasync,write,writev', '-o', log];
  const own = await startGateway({}, folder, strace);
  await addHost(own, 'far');
  await own.json('/session', { name: 'old' });
  await own.json('/session', { name: 'old', host: 'far' });
  await own.json('/session', { name: 'new', host: 'far' });
  await own.shell('true', { session: 'implied', host: 'far' });
  await own.stop();

  // The file may be synced under a temporary name, before it is renamed.
  const beforeEachReply = readFileSync(log, 'utf8').split('"HTTP/1.1 200').slice(1, 4);
  const synced = beforeEachReply.map((trace) => /sync\(\d+<.*\/sessions\/(\w+)\/[^/]*session\.json/.exec(trace)?.[1]);
  expect(synced).toEqual(['old', 'new', 'implied']);
});
