import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client as Client2, StreamableHTTPClientTransport as Http2 } from '@modelcontextprotocol/client';
import { StdioClientTransport as Stdio2 } from '@modelcontextprotocol/client/stdio';
import { Client as Client1 } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport as Stdio1 } from '@modelcontextprotocol/sdk/client/stdio.js';
import { StreamableHTTPClientTransport as Http1 } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { describe, expect, onTestFinished, test } from 'vitest';
import { OPERATIONS } from '../../src/operations/list.ts';
import { isAlive, makeGate, scratch, sharedGateway, startGateway } from '../support/fixtures.js';
import { baseEnv, CLI, KEY, launch } from '../support/gateway-process.js';

const gateway = sharedGateway({ SYNC: 'false' });
const INFO = { name: 'test', version: '1' };
const SDKS = {
  1: {
    make: () => new Client1(INFO),
    Http: Http1,
    Stdio: Stdio1,
    call: (client, request, options) => client.callTool(request, undefined, options),
  },
  2: {
    make: () => new Client2(INFO, { versionNegotiation: { mode: 'auto' } }),
    Http: Http2,
    Stdio: Stdio2,
    call: (client, request, options) => client.callTool(request, options),
  },
};

async function connect(version, transport) {
  const { make, call } = SDKS[version];
  const client = make();
  await client.connect(transport);
  onTestFinished(() => client.close());
  const result = (name, args, options) => call(client, { name, arguments: args }, options);
  return { client, result, json: async (...args) => (await result(...args)).structuredContent };
}

const overHttp = (version, url = `${gateway.url}/mcp`) =>
  connect(
    version,
    new SDKS[version].Http(
      new URL(url),
      url.includes('hash=') ? {} : { requestInit: { headers: { authorization: `Bearer ${KEY}` } } },
    ),
  );
const overStdio = (version, env = { ...gateway.env, SESSIONS_DIR: gateway.sessions }, cwd = scratch()) =>
  connect(
    version,
    new SDKS[version].Stdio({ command: process.execPath, args: [CLI, 'mcp'], env, cwd, stderr: 'ignore' }),
  );

describe.each([
  [1, 'HTTP', overHttp],
  [2, 'HTTP', overHttp],
  [1, 'stdio', overStdio],
  [2, 'stdio', overStdio],
])('the SDK’s client %i over %s', (version, door, open) => {
  const session = `${door}-${version}`;

  test('gets every operation as a tool, within the budget, with annotations', async () => {
    const { client } = await open(version);
    if (version === 2) expect(client.getNegotiatedProtocolVersion()).toMatch(/^2026/);
    const { tools } = await client.listTools();
    expect(tools.map(({ name }) => name)).toEqual(
      OPERATIONS.map(({ name }) => name).filter(
        (name) => !/^(health|metrics|wait|help|session_remove|changes|undo|ask|tell)$/.test(name),
      ),
    );
    expect(JSON.stringify(tools).length + client.getInstructions().length).toBeLessThan(20_000);
    expect(Object.fromEntries(tools.map(({ name, annotations }) => [name, annotations]))).toMatchObject({
      shell: { readOnlyHint: false, destructiveHint: true },
      terminal_resize: { readOnlyHint: false, destructiveHint: false },
      file_read: { readOnlyHint: true, destructiveHint: false },
    });
  });

  test('goes on with a session that was started over GET, with commands, files, tasks and a screenshot', async () => {
    const { result, json } = await open(version);
    await gateway.json('/shell', { session, cmd: `mkdir ${session}; cd ${session}; A=kept`, wait: 60 });
    const ran = await result('shell', { session, cmd: `echo "$A" ${KEY}; false`, cwd: null });
    expect(ran.isError).toBeFalsy();
    expect(ran.structuredContent).toMatchObject({
      ticket: 2,
      exit_code: 1,
      output: `kept ${'*'.repeat(KEY.length)}\n`,
    });
    expect(ran.content[0].text).toContain('EXIT_CODE: 1');
    expect(await json('shell', { session, cmd: 'seq 3', max: 0 })).toMatchObject({ output: '1\n2\n3\n' });

    await json('file_write', { session, path: 'f', content: 'a é\n' });
    expect((await json('file_edit', { session, path: 'f', old: 'a', new: 'b' })).diff).toContain('+b é');
    await json('task_set', { session, name: 'show', cmd: 'cat' });
    expect(await json('task_run', { session, name: 'show', args: ['f'] })).toMatchObject({ output: 'b é\n' });
    expect((await json('history', { session })).tickets).toHaveLength(6);

    await json('terminal_open', { session, cmd: 'cat f; read' });
    const shot = await result('terminal_screen', { session, format: 'png', wait: 60 });
    expect(shot).toMatchObject({
      content: [{ type: 'image', mimeType: 'image/png', data: expect.stringMatching(/^iVBORw0KGgo/) }],
      structuredContent: { screen: 'b é' },
    });
  });

  test('gets errors that it can mend as results, and progress while it waits', async () => {
    const { result, json } = await open(version);
    expect(await result('callback', { ticket: 'x' })).toMatchObject({
      isError: true,
      content: [{ text: expect.stringContaining('whole number') }],
      structuredContent: { error: { code: 'invalid_parameter' } },
    });
    expect((await json('shell', { command: 'ls' })).error.hint).toContain('"command"');
    await expect(result('no_such_tool', {})).rejects.toThrow('no_such_tool');
    const gate = makeGate(gateway);
    let opened;
    const onprogress = () => {
      opened ??= gate.open();
    };
    expect(await json('shell', { cmd: `${gate.wait}; echo done`, wait: 3600 }, { onprogress })).toMatchObject({
      output: 'done\n',
    });
    await opened;
  });
});

test('a call gives a running ticket when its default wait is over, and runs again without an id', async () => {
  const { json } = await overHttp(2, `${gateway.url}/mcp?hash=${KEY}&session=chosen`);
  const gate = makeGate(gateway);
  expect(await json('shell', { cmd: gate.wait })).toMatchObject({
    session: 'chosen',
    status: 'running',
    type: 'synchronous',
    next: expect.stringContaining('call callback {"session":"chosen","ticket":1,"wait":25}'),
  });
  const waiting = json('callback', { ticket: 1 });
  await gate.open();
  expect((await waiting).status).toBe('done');
  const tickets = [];
  for (const id of [undefined, undefined, 'a', 'a']) tickets.push((await json('shell', { cmd: 'true', id })).ticket);
  expect(tickets).toEqual([2, 3, 4, 4]);
  expect((await json('shell', { cmd: 'head -c 5000000 /dev/zero | tr "\\0" x', max: 0 })).error.code).toBe(
    'result_too_large',
  );
});

test('/mcp checks the key and the Origin before it runs anything', async () => {
  const { callback } = await gateway.shell('true', { session: 'guarded', wait: 60 });
  const body = JSON.stringify({
    jsonrpc: '2.0',
    id: 1,
    method: 'tools/call',
    params: { name: 'shell', arguments: { session: 'guarded', cmd: 'true', hash: KEY } },
  });
  const send = async (query, more, sent = body) => {
    const headers = { 'content-type': 'application/json', accept: 'application/json, text/event-stream', ...more };
    const response = await fetch(`${gateway.url}/mcp${query}`, { method: 'POST', headers, body: sent });
    await response.text();
    return response.status;
  };
  const keyed = `?hash=${KEY}`;
  expect([await send(''), await send('?hash=wrong'), await send(new URL(callback).search)]).toEqual([401, 401, 401]);
  for (const origin of ['https://elsewhere.example', 'http://localhost.elsewhere.example', 'null'])
    expect(await send(keyed, { origin })).toBe(403);
  expect([await send(keyed, {}, '{'), (await gateway.get('/mcp')).status]).toEqual([400, 405]);
  expect((await gateway.json('/history', { session: 'guarded' })).tickets).toHaveLength(1);
  expect(await send(keyed, { origin: 'http://localhost:6274' })).toBe(200);
});

test('over stdio, a call that the gateway refuses whole gets its error', async () => {
  const { result } = await overStdio(2);
  const { isError, content } = await result('file_write', { path: 'f', content: 'x'.repeat(9_000_000) });
  expect([isError, content[0].text]).toEqual([true, expect.stringMatching(/^The body is over.*append=true/s)]);
});

test('shellgate mcp finds a gateway that was started in another folder, with nothing set', async () => {
  const folder = scratch();
  writeFileSync(join(folder, '.env'), `HASH=${KEY}\n`);
  const own = await startGateway({ HASH: undefined }, folder);
  const { json } = await overStdio(2, baseEnv(folder));
  await json('shell', { session: 'joined', cmd: 'true' });
  expect((await own.json('/history', { session: 'joined', hash: KEY })).tickets).toHaveLength(1);
});

test('with no gateway, clients start one that outlives them, and leave their directory alone', async () => {
  const [home, project] = [scratch(), scratch()];
  writeFileSync(join(project, '.env'), 'PORT=not-ours\nHASH=short\n');
  const state = join(home, '.local/state/shellgate');
  const env = baseEnv(home);
  const gatewayPids = () =>
    readdirSync(join(state, 'sessions/.shellgate')).flatMap((name) => /^holder\.(\d+)/.exec(name)?.[1] ?? []);
  const stopGateway = async () => {
    const pids = gatewayPids();
    for (const pid of pids.filter(isAlive)) process.kill(Number(pid));
    await expect.poll(() => pids.some(isAlive)).toBe(false);
  };
  onTestFinished(async () => {
    await stopGateway();
    await launch([process.execPath, CLI, 'stop'], { cwd: state, env }).closed;
  });

  const [first, second] = await Promise.all([overStdio(1, env, project), overStdio(1, env, project)]);
  const gate = makeGate({ folder: home });
  const started = await first.json('shell', { cmd: `pwd; ${gate.wait}; echo late`, wait: 0 });
  expect((await second.json('shell', { session: 'named', cmd: 'pwd' })).output).toBe(`${home}\n`);
  await Promise.all([first.client.close(), second.client.close()]);
  await gate.open();

  const third = await overStdio(2, env, project);
  expect(await third.json('callback', { ticket: 1 })).toMatchObject({
    session: started.session,
    output: `${project}\nlate\n`,
  });
  await stopGateway();
  expect((await third.json('shell', { cmd: 'echo again' })).output).toBe('again\n');
  expect(readdirSync(project)).toEqual(['.env']);
  const key = /^HASH=(.*)/m.exec(readFileSync(join(state, '.env'), 'utf8'))[1];
  expect(readFileSync(join(state, 'sessions/.shellgate/gateway.log'), 'utf8')).not.toContain(key);
});

test('a gateway with another key on the port is named, and none is started', async () => {
  const home = scratch();
  mkdirSync(join(home, 'project'));
  const run = launch([process.execPath, CLI, 'mcp'], {
    cwd: join(home, 'project'),
    env: { ...baseEnv(home), PORT: new URL(gateway.url).port },
  });
  expect([await run.closed, run.stdout, run.stderr]).toEqual([1, '', expect.stringContaining('has another key')]);
});
