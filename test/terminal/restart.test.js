import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createGateway } from '../../dist/index.js';
import { signIn } from '../console/client.js';
import { cli, inSession, makeKey, ownPath } from '../support/access.js';
import { isAlive, makeGate, readIn, scratch, startGateway } from '../support/fixtures.js';
import { CLI, GatewayProcess, KEY, ROOT } from '../support/gateway-process.js';
import { holdersOf } from '../support/leftovers.js';
import { testInEveryPlace } from '../support/places.js';
import { terminalIn } from '../support/terminal.js';
import { lacks } from '../support/tools.js';

const pidOf = async (terminal) => (await terminal.run('echo $$')).output.trim();
const noHolder = (gateway) => expect.poll(() => holdersOf(gateway.sessions)).toEqual([]);

testInEveryPlace('a terminal and its command go on while the gateway is dead', async (client, gateway) => {
  const call = (route, parameters) => client.call(`/terminal/${route}`, { wait: 60, ...parameters });
  const gate = makeGate({ folder: client.directory ?? gateway.folder });
  await call('open', { profile: 'bash', rows: 5 });
  await call('run', { cmd: 'word=kept; seq 20' });
  const command = { cmd: `echo began; ${gate.wait}; echo meanwhile; (exit 7)`, id: 'once' };
  const { ticket } = await call('run', { ...command, until: 'began' });

  await gateway.stop('SIGKILL');
  await gate.open();
  await expect.poll(() => readdirSync(ownPath(gateway, 'terminals')).join()).toContain('.events');
  await gateway.start();

  const result = { ticket, status: 'done', exit_code: 7, output: 'began\nmeanwhile\n', output_gap: false };
  expect(await call('run', command)).toMatchObject({ ...result, cached: true });
  const { screen, state, generation } = await call('screen', { scrollback: true });
  expect([state, generation]).toEqual(['waiting_for_input', 1]);
  expect(screen).toMatch(/^1\n2\n.*^meanwhile$/ms);
  expect(await (await gateway.get('/terminal/recording', { session: 's' })).text()).toContain('meanwhile');

  const asking = await call('run', { cmd: 'read -rs more; echo "$word $more"' });
  await gateway.restart('SIGTERM');
  expect((await call('screen')).state).toBe('waiting_for_secret');
  await call('send', { text: 'typed', keys: 'enter' });
  expect(await client.ticket(asking.ticket, { wait: 60 })).toMatchObject({ exit_code: 0, output: 'kept typed\n' });
  expect((await call('close')).state).toBe('exited');
});

test('the holder ends after its last terminal, and leaves the results for the next gateway', async () => {
  const gateway = await startGateway();
  const [terminal, gate] = [terminalIn(gateway), makeGate(gateway)];
  await gateway.shell('true');
  expect(holdersOf(gateway.sessions)).toEqual([]);
  await terminal.open();
  await terminal.run(`echo began; ${gate.wait}; exit 5`, { until: 'began' });
  expect(await gateway.stop()).toBe(0);
  await gate.open();
  await noHolder(gateway);

  await gateway.start();
  expect(await terminal.ticket(1)).toMatchObject({ status: 'done', exit_code: 5 });
  expect(await terminal.screen()).toMatchObject({ state: 'exited', exit_code: 5 });
  expect(readdirSync(ownPath(gateway, 'terminals'))).toEqual([]);
  await terminal.start('true');
  await noHolder(gateway);
});

test('a take-over and attach outlast a restart, and the new gateway’s secrets are hidden', async () => {
  const gateway = await startGateway();
  const [program, user] = [terminalIn(gateway), terminalIn(gateway)];
  await program.start('echo soon-secret; while read -r line; do echo "got $line."; done', { until: 'soon-secret' });
  const env = `HASH=${KEY} PORT=0 SHELLGATE_HOME='${gateway.folder}'`;
  await user.start(`${env} '${process.execPath}' '${CLI}' attach ${program.session}`, { wait: 0 });
  await user.shows('soon-secret');
  await (await signIn(gateway)).call('terminal_control', { session: program.session, take: true });

  await gateway.restart('SIGKILL', { REDACT: 'soon-secret' });
  expect((await program.send({ text: 'x' })).error.code).toBe('terminal_taken_over');
  expect((await program.screen()).screen).toBe('***********');
  const viewer = await (await signIn(gateway)).socket(`terminal?session=${program.session}`);
  await viewer.shows('***********');
  viewer.type('console\r');
  await user.shows('got console\\.');
  await user.shows('got attach\\.', { text: 'attach\r' });
});

test('what has lost its key or its session meanwhile is closed, and a deleted ticket comes back', async () => {
  const gateway = await startGateway();
  const key = inSession(makeKey(gateway));
  const [deleted, kept, gate] = [terminalIn(gateway), terminalIn(gateway), makeGate(gateway)];
  const pids = [(await key.call('/terminal/run', { cmd: 'echo $$' })).output, await pidOf(deleted)];
  await kept.run(`echo began; ${gate.wait}; echo rest`, { until: 'began' });
  await gateway.stop('SIGKILL');
  key.revoke();
  for (const path of [deleted.session, `.shellgate/sessions/${deleted.session}`, `${kept.session}/1.ticket`])
    rmSync(join(gateway.sessions, path), { recursive: true });
  expect(pids.filter(isAlive)).toHaveLength(2);

  await gateway.start();
  await expect.poll(() => pids.filter(isAlive)).toEqual([]);
  await gate.open();
  expect(await kept.ticket(1, { wait: 60 })).toMatchObject({ exit_code: 0, output: 'rest\n', output_gap: true });
});

test('`shellgate stop` ends the terminals of the sessions that it is given, and deleting the folder ends the rest', async () => {
  const gateway = await startGateway();
  const [first, second] = [terminalIn(gateway), terminalIn(gateway)];
  const pids = [await pidOf(first), await pidOf(second)];
  await gateway.stop();
  expect((await cli(gateway, 'stop', first.session)).stdout).toContain('Closed 1 terminal.');
  expect(pids.map(isAlive)).toEqual([false, true]);
  rmSync(gateway.sessions, { recursive: true });
  await noHolder(gateway);
  expect(pids.filter(isAlive)).toEqual([]);
});

test('an embedder’s close() hangs terminals up, unless it is told to keep them', async () => {
  const cwd = scratch();
  const create = async () => {
    const settings = { HASH: KEY, PORT: 0, LOG_LEVEL: 'silent' };
    const gateway = await createGateway({ cwd, env: { PATH: process.env.PATH, HOME: cwd }, settings });
    onTestFinished(() => gateway.close());
    return gateway;
  };
  const ask = async ({ app }, route, query) =>
    (
      await app.inject({ url: `/terminal/${route}`, query: { hash: KEY, session: 's', format: 'json', ...query } })
    ).json();
  const first = await create();
  const { screen: pid } = await ask(first, 'open', { cmd: `trap '' HUP; echo $$; exec sleep 600`, until: '\\d' });
  await first.close({ keepTerminals: true });
  const second = await create();
  expect((await ask(second, 'screen')).state).toBe('running');
  await second.close();
  expect(isAlive(pid)).toBe(false);
  expect(await ask(await create(), 'screen')).toMatchObject({ state: 'lost', screen: pid });
  await noHolder({ sessions: join(cwd, 'sessions') });
});

test.skipIf(lacks('Linux'))(
  'the socket is private, fits a long path, and is the only way that secrets go',
  async () => {
    const folder = join(scratch(), 'long-'.repeat(30));
    mkdirSync(folder);
    const gateway = await startGateway({ REDACT: 'listed-secret', PASSED_ON: 'passed-secret' }, folder);
    const terminal = terminalIn(gateway);
    await terminal.open({ env: { SENT: 'sent-secret' } });
    const sockets = ownPath(gateway, 'terminals');
    const modes = [sockets, ...readdirSync(sockets).map((name) => join(sockets, name))].map(
      (path) => statSync(path).mode,
    );
    expect(modes).toEqual([0o040700, 0o140600]);
    const [holder] = holdersOf(gateway.sessions);
    for (const file of ['cmdline', 'environ'])
      expect(readFileSync(`/proc/${holder}/${file}`, 'utf8')).not.toMatch(new RegExp(`${KEY}|-secret`));
    await gateway.restart('SIGKILL');
    expect((await terminal.run('echo $PASSED_ON $SENT')).output).toBe('passed-secret sent-secret\n');
  },
);

/** A gateway that runs from a copy of the program, which `change` may alter first. */
async function startFromCopy(change = () => {}) {
  const [copy, gateway] = [scratch(), new GatewayProcess(scratch())];
  for (const name of ['dist', 'package.json']) cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  change(join(copy, 'dist'));
  gateway.cli = join(copy, 'dist/cli/main.js');
  onTestFinished(() => gateway.dispose().then(() => noHolder(gateway)));
  const upgrade = async () => {
    await gateway.stop();
    rmSync(join(copy, 'dist'), { recursive: true });
    gateway.cli = CLI;
    await gateway.start();
  };
  return { gateway: await gateway.start(), upgrade };
}

test('after an upgrade the old holder keeps its terminals without its files, and new ones get a new holder', async () => {
  const { gateway, upgrade } = await startFromCopy();
  const [old, fresh] = [terminalIn(gateway), terminalIn(gateway)];
  await old.open();
  await upgrade();
  await old.resize({ cols: 77 });
  expect((await old.run('echo x >>ran; stty size')).output).toBe('40 77\n');
  await old.shows('^40 7+$');
  const { ticket } = await old.run('echo began; sleep 600', { until: 'began' });
  expect((await gateway.json('/cancel', { session: old.session, ticket })).status).toBe('cancelled');
  expect(readIn(gateway, `${old.session}/ran`)).toBe('x\n');

  await fresh.open();
  expect(holdersOf(gateway.sessions)).toHaveLength(2);
  await old.close();
  await expect.poll(() => holdersOf(gateway.sessions)).toHaveLength(1);
});

test('a holder of a later protocol is hung up, so that no terminal runs unseen', async () => {
  const { gateway, upgrade } = await startFromCopy((dist) => {
    const path = join(dist, 'runners/terminal/protocol/calls.js');
    writeFileSync(path, readFileSync(path, 'utf8').replace(/version: \d+/, 'version: 999'));
  });
  const terminal = terminalIn(gateway);
  const pid = await pidOf(terminal);
  await upgrade();
  await noHolder(gateway);
  expect([isAlive(pid), (await terminal.screen()).state]).toEqual([false, 'lost']);
});
