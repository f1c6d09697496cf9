import { execFileSync } from 'node:child_process';
import { readdirSync, readlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isAlive, makeGate, readIn, sharedGateway, startGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';
import { holdersOf } from '../support/leftovers.js';
import { terminalIn } from '../support/terminal.js';
import { lacks } from '../support/tools.js';

const gateway = sharedGateway();
const seq = (count, end = '\n') => Array.from({ length: count }, (_, index) => `${index + 1}${end}`).join('');
const pidsIn = (text) => [...text.matchAll(/^pid (\d+)/gm)].map(([, pid]) => pid);
const FAMILY = `(setsid env -i sleep 600 & echo "pid $!"); (trap '' HUP TERM; sleep 600 & echo "pid $!"); echo "pid $$"`;

test('the end of a program’s output is never lost', async () => {
  const expected = seq(20_000, '\r\n');
  const once = async () => {
    const terminal = terminalIn(gateway);
    expect(await terminal.start('seq 20000')).toMatchObject({
      state: 'exited',
      exit_code: 0,
      screen: expect.stringMatching(/\n20000$/),
    });
    expect((await terminal.text('read', { format: 'raw' })) === expected).toBe(true);
  };
  for (let round = 0; round < 10; round++) await Promise.all([once(), once(), once(), once()]);
});

test('the output is paged, searched and waited for', async () => {
  const terminal = terminalIn(gateway);
  const gate = makeGate(gateway);
  await terminal.start(`seq 5000; ${gate.wait}; echo late ${KEY}; seq 100; read`, { until: '^5000' });
  let [whole, offset] = ['', 0];
  for (let page = { truncated: true }; page.truncated; offset = page.next_offset) {
    page = await terminal.read({ offset, max: 4000 });
    whole += page.output;
  }
  expect(whole).toBe(seq(5000));
  expect((await terminal.read({ grep: '^49.9$', tail: 2 })).output).toBe('4989\n4999\n');
  expect((await terminal.read({ max: 300 })).output).toMatch(/^1\n.*left out.*offset=\d+.*5000\n$/s);
  const waiting = [terminal.read({ offset, until: '^late' }), terminal.read({ offset, wait: 60 })];
  await gate.open();
  const late = expect.stringMatching(/^late \*+\n/);
  expect(await Promise.all(waiting)).toMatchObject([{ matched: true, output: late }, { output: late }]);
});

test.skipIf(lacks('asciinema') || lacks('script'))(
  'the recording has the output, times and resizes, and plays in asciinema',
  async () => {
    const terminal = terminalIn(gateway);
    await terminal.start(`printf 'a\\346\\227'; sleep 0.3; printf '\\245 ${KEY}\\n'; read -s; echo end`, {
      cols: 90,
      rows: 9,
    });
    await terminal.resize({ cols: 100, rows: 10 });
    await terminal.send({ text: 'typed', keys: 'enter', until: 'never' });
    const recording = await terminal.text('recording');
    const [header, ...events] = recording.trim().split('\n').map(JSON.parse);
    expect(header).toMatchObject({ version: 2, width: 90, height: 9 });
    const shown = `日 ${'*'.repeat(KEY.length)}\r\n`;
    expect(events.map(([, kind, data]) => [kind, data])).toEqual([
      ['o', 'a'],
      ['o', shown],
      ['r', '100x10'],
      ['o', 'end\r\n'],
    ]);
    expect(events.map(([time]) => time)).toEqual(events.map(([time]) => time).sort((a, b) => a - b));
    expect(events[1][0]).toBeGreaterThan(events[0][0]);

    terminal.write('it.cast', recording);
    const options = { cwd: terminal.folder, env: gateway.env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] };
    expect(execFileSync('script', ['-qec', 'asciinema play -s 10 it.cast', '/dev/null'], options)).toMatch(
      /a日 \*+\s+end/,
    );
  },
);

test.skipIf(lacks('Linux')).each([
  ['/terminal/close', (session) => ({ session })],
  ['/session/stop', (name) => ({ name })],
  ['/session', (name) => ({ name, clear: true })],
])('%s ends all that a terminal started, and no other terminal', async (route, parameters) => {
  const [terminal, other] = [terminalIn(gateway), terminalIn(gateway)];
  await other.open();
  const pids = pidsIn((await terminal.run(`${FAMILY}; echo started; sleep 600`, { until: 'started' })).output);
  expect(pids.filter(isAlive)).toHaveLength(3);
  expect((await gateway.json('/sessions')).sessions.find(({ name }) => name === terminal.session)).toMatchObject({
    terminals: ['main'],
    running: [1],
  });
  await gateway.json(route, parameters(terminal.session));
  expect(pids.filter(isAlive)).toEqual([]);
  const [screen, ticket] = [await terminal.screen(), await terminal.ticket(1)];
  if (route === '/session')
    expect([screen.error.code, ticket.error.code]).toEqual(['terminal_not_found', 'ticket_not_found']);
  else expect([screen.state, ticket.status]).toEqual(['exited', 'cancelled']);
  expect((await other.run('echo alive')).output).toBe('alive\n');
});

test.each(['SIGKILL', 'SIGTERM'])(
  'after %s of its holder a terminal is lost, can still be read, and is started again',
  async (signal) => {
    const own = await startGateway();
    const terminal = terminalIn(own);
    await terminal.open({ profile: 'bash', cols: 60, rows: 8 });
    await terminal.run(`printf '\\e]0;kept\\a'; seq 700000`);
    await terminal.resize({ cols: 70 });
    const [pid] = pidsIn((await terminal.run(`echo "pid $$"; printf '\\e[7mlast\\e[m'; read`)).output);
    // A shell that is started after the terminal must not keep it open.
    const command = await own.shell('sleep 600', { wait: 0 });
    const shown = async () => {
      const { screen, cursor, highlights, cols, title } = await terminal.screen({ scrollback: true });
      return { screen, cursor, highlights, cols, title, recording: await terminal.text('recording') };
    };
    const before = await shown();

    process.kill(holdersOf(own.sessions)[0], signal);
    await expect.poll(() => isAlive(pid)).toBe(false);
    await expect.poll(() => terminal.screen()).toMatchObject({ state: 'lost', exit_code: null });
    expect((await own.ticket(command.ticket)).status).toBe('running');
    const after = await shown();
    expect({ ...after, recording: after.recording === before.recording }).toEqual({ ...before, recording: true });
    expect(await terminal.ticket(2, { wait: 30 })).toMatchObject({ status: 'lost', output: `pid ${pid}\nlast` });
    expect((await terminal.send({ text: 'x' })).error).toMatchObject({
      code: 'terminal_ended',
      message: expect.stringContaining('lost'),
    });

    expect(await terminal.open({ cwd: undefined })).toMatchObject({
      state: 'waiting_for_input',
      generation: 2,
      cols: 70,
      cwd: terminal.folder,
    });
    expect(await terminal.run('echo again')).toMatchObject({ ticket: 3, output: 'again\n' });
    expect((await terminal.read({ generation: 1, grep: '^699999$' })).output).toBe('699999\n');
  },
);

test('a client that hangs up leaves the terminal and its command alone', async () => {
  const terminal = terminalIn(gateway);
  const gate = makeGate(gateway);
  await terminal.open();
  const client = new AbortController();
  const request = {
    session: terminal.session,
    cmd: `echo "$((1 + 1)) began"; ${gate.wait}; echo x >>ran`,
    id: 'a',
    wait: 600,
  };
  const first = gateway.get('/terminal/run', request, { signal: client.signal }).catch(() => 'hung up');
  await terminal.shows('2 began');
  client.abort();
  expect(await first).toBe('hung up');
  await gate.open();
  expect(await gateway.json('/terminal/run', request)).toMatchObject({ ticket: 1, cached: true, exit_code: 0 });
  expect(readIn(gateway, `${terminal.session}/ran`)).toBe('x\n');
});

test('opening twice starts one program, and another program needs another name', async () => {
  const terminal = terminalIn(gateway);
  const replies = await Promise.all([1, 2, 3].map(() => terminal.start('echo x >>ran; cat')));
  expect(replies.map(({ generation }) => generation)).toEqual([1, 1, 1]);
  expect((await terminal.start('sh')).error.code).toBe('terminal_in_use');
  expect(await terminal.start('no-such-program', { terminal: 'ß 2' })).toMatchObject({
    exit_code: 127,
    screen: expect.stringContaining('not found'),
  });
  expect((await gateway.json('/terminals', { session: terminal.session })).terminals).toMatchObject([
    { terminal: 'main', state: 'waiting_for_input', cmd: 'echo x >>ran; cat', cols: 120, rows: 40 },
    { terminal: 'ß 2', state: 'exited', exit_code: 127 },
  ]);
  expect(readIn(gateway, `${terminal.session}/ran`)).toBe('x\n');
});

test.each([
  { cols: 501 },
  { rows: 201 },
  { cols: 1 },
  { terminal: '../x' },
  { cwd: 'missing' },
  { cmd: 'a\0b' },
  { args: 'x' },
  { host: 'far' },
])('opening with %j is refused, and starts nothing', async (wrong) => {
  const terminal = terminalIn(gateway);
  expect((await terminal.get('open', wrong)).status).toBe(400);
  expect((await terminal.screen()).error.code).toBe('session_not_found');
});

test('an exited terminal shows its screen and refuses input', async () => {
  const terminal = terminalIn(gateway);
  expect(await terminal.start('echo bye; kill -9 $$', { cols: 500, rows: 200 })).toMatchObject({
    state: 'exited',
    exit_code: 137,
    screen: 'bye',
  });
  for (const route of ['send', 'run', 'mouse', 'resize']) {
    const response = await terminal.get(route, { text: 'x', cmd: 'x', col: 1, row: 1, cols: 9 });
    expect([response.status, await response.text()]).toEqual([
      409,
      expect.stringContaining('has exited, with exit code 137'),
    ]);
  }
  expect(await terminal.screen({ until: 'bye' })).toMatchObject({ matched: true });
});

test('MAX_TERMINALS and MAX_OUTPUT_BYTES hold', async () => {
  const own = await startGateway({ MAX_TERMINALS: '2', MAX_OUTPUT_BYTES: '100000' });
  const terminals = [1, 2, 3].map(() => terminalIn(own));
  const responses = await Promise.all(terminals.map((terminal) => terminal.get('open')));
  expect(responses.map(({ status }) => status).sort()).toEqual([200, 200, 429]);
  const [refused, open] = [429, 200].map((code) => terminals[responses.findIndex(({ status }) => status === code)]);
  expect(await open.run('yes')).toMatchObject({ status: 'output_limit' });
  expect(await open.read({ tail: 1 })).toMatchObject({
    state: 'exited',
    output_bytes: 100_000,
    next: expect.stringContaining('MAX_OUTPUT_BYTES'),
  });
  expect((await refused.get('open')).status).toBe(200);
});

test.skipIf(lacks('Linux'))('an idle terminal is closed, and one at quiet work is not', async () => {
  const own = await startGateway({ TERMINAL_IDLE_SECONDS: '0.5' });
  const [working, idle] = [terminalIn(own), terminalIn(own)];
  await working.start('echo on; sleep 600', { until: 'on' });
  await idle.start('cat');
  await expect
    .poll(async () => (await own.json('/terminals')).terminals.map(({ state }) => state).sort())
    .toEqual(['exited', 'running']);
  expect((await idle.send({ text: 'x' })).error.message).toContain('idle');
});

test.skipIf(lacks('Linux'))('no program inherits another terminal, and ended ones leave no descriptor', async () => {
  const own = await startGateway();
  const ptys = () =>
    [own.pid, ...holdersOf(own.sessions)].flatMap((pid) =>
      readdirSync(`/proc/${pid}/fd`).filter((fd) => {
        try {
          return /^\/dev\/pt|\/terminals\//.test(readlinkSync(`/proc/${pid}/fd/${fd}`));
        } catch {
          return false;
        }
      }),
    );
  const [first, second] = [terminalIn(own), terminalIn(own)];
  await first.start('cat');
  expect((await second.start('ls -1 /proc/self/fd')).screen).toBe('0\n1\n2\n3');
  expect((await own.shell('ls -l /proc/self/fd')).output).not.toContain('/dev/pt');
  expect(ptys()).toHaveLength(4);
  await first.close();
  await expect.poll(ptys).toEqual([]);
});

test('RETENTION_DAYS removes old terminals that have ended', async () => {
  const own = await startGateway();
  const terminal = terminalIn(own);
  for (const word of ['old', 'new']) await terminal.start(`echo ${word}`);
  const old = join(own.sessions, '.shellgate/sessions', terminal.session, 'terminals/main/1');
  for (const path of [old, join(old, 'output')]) utimesSync(path, 1000, 1000);
  await own.restart('SIGTERM', { RETENTION_DAYS: '1' });
  await expect.poll(async () => (await terminal.screen({ generation: 1 })).error?.code).toBe('terminal_not_found');
  expect((await terminal.screen()).screen).toBe('new');
});
