import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { OPERATIONS } from '../../src/operations/list.ts';
import { routeOf } from '../../src/operations/operation.ts';
import { auditEntries, elsewhere, holderOf, makeKey, mcpMessage, mcpRequest, ownPath } from '../support/access.js';
import { sharedGateway } from '../support/fixtures.js';

const gateway = sharedGateway();
const owner = holderOf(gateway);

/** Arguments with which each operation succeeds in a prepared session. */
const SAMPLES = {
  shell: { cmd: 'touch made' },
  callback: { ticket: 1 },
  cancel: { ticket: 1 },
  history: {},
  session: { summary: 'changed' },
  session_stop: {},
  session_remove: {},
  sessions: {},
  terminal_open: { terminal: 'second', cmd: 'echo opened', wait: 0 },
  terminal_run: { terminal: 'third', cmd: 'touch made', wait: 0 },
  terminal_send: { text: 'typed', wait: 0 },
  terminal_screen: {},
  terminal_read: {},
  terminal_mouse: { col: 1, row: 1, wait: 0 },
  terminal_resize: { cols: 50, wait: 0 },
  terminal_close: {},
  terminal_recording: {},
  terminal_macro: { name: 'macro', steps: '[{"keys":"enter"}]' },
  terminals: {},
  file_read: { path: 'file' },
  file_write: { path: 'written', content: 'new' },
  file_edit: { path: 'file', old: 'content', new: 'content, edited' },
  file_list: {},
  file_search: { pattern: 'content' },
  file_copy: { from: 'file', to: 'copied' },
  changes: {},
  undo: { ticket: 2, dry_run: true },
  tasks: {},
  task_run: { name: 'job' },
  task_set: { name: 'other', cmd: 'true' },
  hosts: {},
  policy_check: { cmd: 'true' },
  context: {},
  help: {},
  wait: { wait: 0 },
  ask: { question: 'Which?', wait: 0 },
  tell: { text: 'Done' },
  health: {},
  metrics: {},
};
const FOR_VIEWERS = [
  ...['callback', 'history', 'sessions', 'terminals', 'terminal_screen', 'terminal_read', 'terminal_recording'],
  ...['hosts', 'policy_check', 'context', 'help', 'wait', 'changes', 'metrics'],
];
const GUARDED = OPERATIONS.filter(({ name }) => name !== 'health');

function sample({ name, parameters }, session) {
  const field =
    'session' in parameters.shape
      ? 'session'
      : { session: 'name', session_stop: 'name', session_remove: 'name', sessions: 'parent' }[name];
  return { ...(field && { [field]: session }), ...SAMPLES[name] };
}

const query = (values) => new URLSearchParams(Object.entries(values).filter(([, value]) => value !== undefined));
const codeIn = (text) => /^ERROR: (\w+)$/m.exec(text)?.[1];

async function overHttp(operation, values, init = {}) {
  const headers = { ...elsewhere(), ...init.headers };
  const response = await fetch(`${gateway.url}${routeOf(operation)}?${query(values)}`, { ...init, headers });
  const text = await response.text();
  return { error: response.ok ? undefined : (codeIn(text) ?? response.status), text };
}

const DOORS = {
  GET: { takes: () => true, send: (operation, hash, values) => overHttp(operation, { hash, ...values }) },
  POST: {
    takes: () => true,
    send(operation, key, values) {
      const headers = { 'content-type': 'application/json', ...(key && { authorization: `Bearer ${key}` }) };
      return overHttp(operation, {}, { method: 'POST', headers, body: JSON.stringify(values) });
    },
  },
  PUT: {
    takes: ({ takesUpload }) => takesUpload,
    send: (operation, hash, { content, ...values }) =>
      overHttp(operation, { hash, ...values }, { method: 'PUT', body: content }),
  },
  MCP: {
    takes: ({ name }) => name !== 'metrics',
    async send({ name }, key, values) {
      const response = await mcpRequest(gateway, key, 'tools/call', { name, arguments: values });
      const text = await response.text();
      if (!response.ok) return { error: codeIn(text) ?? JSON.parse(text).error.code, text };
      return { error: mcpMessage(text).result.structuredContent.error?.code, text };
    },
  },
};

/** Gives the answer, and the lines that it added to the audit log. */
async function audited(send) {
  const { size } = statSync(ownPath(gateway, 'audit/audit.jsonl'));
  return { ...(await send()), lines: auditEntries(gateway, size) };
}

const openTerminal = (session) =>
  owner.call('/terminal/open', { session, cmd: "printf '\\e[?1000hready'; cat", until: 'ready', wait: 60 });

async function prepare(session) {
  mkdirSync(join(gateway.folder, session));
  await owner.call('/session', { name: session, cwd: session });
  const { callback } = await owner.shell('echo content >file', { session });
  await owner.call('/file/write', { session, path: 'undone', content: '' });
  await owner.call('/task/set', { session, name: 'job', cmd: 'touch made' });
  await openTerminal(session);
  return callback;
}

async function stateOf(session) {
  const folder = join(gateway.folder, session);
  return {
    files: readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]),
    session: (await owner.json('/sessions')).sessions.find(({ name }) => name === session),
    terminals: await owner.json('/terminals', { session }),
    screen: (await owner.json('/terminal/screen', { session })).screen,
    tasks: await owner.json('/tasks', { session }),
  };
}

let link;
let untouched;
beforeAll(async () => {
  link = await prepare('private');
  untouched = await stateOf('private');
});

test('every operation has sample arguments here, and only /health is open', () => {
  expect(Object.keys(SAMPLES).sort()).toEqual(OPERATIONS.map(({ name }) => name).sort());
  expect(OPERATIONS.filter(({ right }) => right === 'open').map(({ name }) => name)).toEqual(['health']);
});

describe.each(Object.entries(DOORS))('through %s', (method, { takes, send }) => {
  const operations = GUARDED.filter(takes);
  const door = method === 'MCP' ? 'mcp' : 'http';
  const knock = (operation, key, session) => audited(() => send(operation, key, sample(operation, session)));

  test.each([
    ['no key', () => undefined],
    ['a wrong key', () => `sg_${'0'.repeat(48)}`],
    ['an expired key', () => makeKey(gateway, { expires_at: new Date(Date.now() - 1).toISOString() }).secret],
    [
      'a revoked key',
      async () => {
        const key = makeKey(gateway);
        expect(await key.json('/sessions')).toHaveProperty('sessions');
        key.revoke();
        return key.secret;
      },
    ],
  ])('%s is refused by every operation, and each refusal is logged', async (_name, make) => {
    const secret = await make();
    for (const operation of operations) {
      expect(await knock(operation, secret, 'private'), operation.name).toMatchObject({
        error: 'unauthorized',
        lines: [{ door, decision: 'deny', error: 'unauthorized' }],
      });
    }
    expect(await stateOf('private')).toEqual(untouched);
  });

  test('a viewer reads tickets and screens, changes nothing, and reads no files or tasks', async () => {
    const viewer = makeKey(gateway, { role: 'viewer' });
    for (const operation of operations) {
      const allowed = FOR_VIEWERS.includes(operation.name);
      expect(await knock(operation, viewer.secret, 'private'), operation.name).toMatchObject({
        error: allowed ? undefined : 'forbidden',
        lines: [{ key: viewer.name, door, operation: operation.name, decision: allowed ? 'allow' : 'deny' }],
      });
    }
    expect(await stateOf('private')).toEqual(untouched);
  });

  test('a session outside a key’s patterns gets the same refusal whether or not it exists', async () => {
    const key = makeKey(gateway, { sessions: ['ci-*'] });
    for (const operation of operations.filter(({ name }) => !['hosts', 'help'].includes(name))) {
      const real = await knock(operation, key.secret, 'private');
      expect(real, operation.name).toMatchObject({
        error: 'forbidden',
        lines: [{ key: key.name, door, operation: operation.name, decision: 'deny' }],
      });
      expect((await knock(operation, key.secret, 'unknown')).text).toBe(real.text.replaceAll('private', 'unknown'));
    }
    expect(await stateOf('private')).toEqual(untouched);
    expect(readdirSync(gateway.sessions)).not.toContain('unknown');
  });

  test('an agent’s key can use every operation, and each use is logged once', async () => {
    const [key, session] = [makeKey(gateway), `agent-${method}`];
    await prepare(session);
    for (const operation of operations) {
      await openTerminal(session);
      const removes = operation.name === 'session_remove';
      if (removes) await owner.call('/session', { name: 'spare' });
      const { error, text, lines } = await knock(operation, key.secret, removes ? 'spare' : session);
      expect(error, text).toBeUndefined();
      expect(lines).toMatchObject([
        { key: key.name, door, operation: operation.name, decision: operation.name === 'ask' ? 'ask' : 'allow' },
      ]);
    }
  });
});

describe('a signed link', () => {
  const signature = (url) => new URL(url).searchParams.get('sig');

  test.each(['GET', 'POST', 'PUT', 'MCP'])('opens nothing but its ticket through %s', async (method) => {
    const { takes, send } = DOORS[method];
    for (const operation of GUARDED.filter(takes)) {
      const values = { ...sample(operation, 'private'), session: 'private', ticket: 1, sig: signature(link) };
      const allowed = operation.name === 'callback' && method !== 'MCP';
      const line = method === 'MCP' ? { key: null, door: 'mcp' } : { key: 'owner', door: 'link' };
      expect(await audited(() => send(operation, undefined, values)), operation.name).toMatchObject({
        error: allowed ? undefined : 'unauthorized',
        lines: [{ ...line, decision: allowed ? 'allow' : 'deny' }],
      });
    }
    expect(await stateOf('private')).toEqual(untouched);
  });

  test('is logged under its key’s name, and cannot shed that key', async () => {
    const viewer = makeKey(gateway, { role: 'viewer' });
    const sig = signature((await viewer.ticket(1, { session: 'private' })).callback);
    const read = (sent) => audited(() => overHttp({ name: 'callback' }, { session: 'private', ticket: 1, sig: sent }));
    expect(await read(sig)).toMatchObject({ error: undefined, lines: [{ key: viewer.name, door: 'link' }] });
    expect((await read(sig.replace(/\.\w+$/, ''))).error).toBe('unauthorized');
  });
});

describe('a key with session patterns', () => {
  let key;
  beforeAll(async () => {
    key = makeKey(gateway, { sessions: ['team-*', 'solo-?'] });
    await owner.call('/session', { name: 'team-a', parent: 'private' });
    await owner.call('/session', { name: 'private-child', parent: 'team-a' });
    await owner.call('/session', { name: 'team-b', parent: 'team-a' });
    await owner.shell('sleep 600', { session: 'private-child', wait: 0 });
  });

  test.each([
    ['/sessions', {}],
    ['/sessions', { parent: 'team-a' }],
    ['/terminals', {}],
    ['/context', {}],
    ['/context', { session: 'team-a' }],
    ['/session', { name: 'team-a' }],
    ['/metrics', {}],
  ])('learns of no other session from %s %j', async (route, parameters) => {
    for (const format of ['text', 'json'])
      expect(await key.text(route, { ...parameters, format })).not.toMatch(/private|agent-|shellgate_sessions/);
  });

  test('lists its own sessions, and may use just the names that match whole', async () => {
    expect((await key.json('/sessions')).sessions.map(({ name }) => name)).toEqual(['team-a', 'team-b']);
    expect((await key.shell('true', { session: 'solo-1' })).status).toBe('done');
    for (const session of ['solo-12', 'solo-', 'my-team-a', 'TEAM-a'])
      expect((await key.shell('true', { session })).error.code).toBe('forbidden');
  });

  test('cannot put a session under another’s, whether or not that exists', async () => {
    for (const parent of ['private', 'unknown'])
      expect((await key.call('/session', { name: 'team-c', parent })).error.code).toBe('forbidden');
  });

  test('stops only its own part of a subtree', async () => {
    const reply = await key.call('/session/stop', { name: 'team-a', subtree: true });
    expect(reply.sessions).toEqual(['team-a', 'team-b']);
    expect((await owner.ticket(1, { session: 'private-child' })).status).toBe('running');
  });

  test('gets a session of its own when an MCP call names none', async () => {
    const { text } = await DOORS.MCP.send({ name: 'shell' }, key.secret, { cmd: 'true' });
    expect(mcpMessage(text).result.structuredContent).toMatchObject({ session: 'team-main', status: 'done' });
  });
});
