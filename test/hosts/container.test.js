import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { cli, sleeper } from '../support/access.js';
import { kinds } from '../support/changes.js';
import { Container } from '../support/container.js';
import { processes } from '../support/fixtures.js';
import { GatewayProcess } from '../support/gateway-process.js';
import { soon } from '../support/hosts.js';
import { lacks } from '../support/tools.js';

// A process has another id in the container, so it is known by its arguments.
const count = (command) => processes().filter(({ args }) => args === command).length;

describe.skipIf(lacks('runc'))('a container as a host', () => {
  let folder, gateway, box;
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'shellgate-test-'));
    gateway = new GatewayProcess(mkdtempSync(join(folder, 'gateway-')));
    box = new Container(join(folder, 'container'), `box-${process.pid}`);
    await Promise.all([gateway.start(), box.start()]);
    expect(
      await cli(gateway, 'host', 'add', 'box', '--command', box.exec(), '--terminal-command', box.exec('-t')),
    ).toMatchObject({ code: 0 });
  });
  afterAll(async () => {
    try {
      await gateway.dispose();
    } finally {
      await box.stop();
      await soon(() => expect(processes().filter(({ args }) => args.includes(folder))).toEqual([]));
      rmSync(folder, { recursive: true, force: true });
    }
  });
  const inSession = (session) => ({
    run: (cmd, more) => gateway.shell(cmd, { session, host: 'box', wait: 30, ...more }),
    call: (path, more) => gateway.json(path, { session, ...more }),
    ticket: (ticket, more) => gateway.ticket(ticket, { session, wait: 30, ...more }),
  });
  const makeGate = (name) => {
    execFileSync('mkfifo', [box.path(name)]);
    return { wait: `read -r _ </${name}`, open: () => writeFile(box.path(name), '\n') };
  };

  test('runs commands inside, from its working directory, and keeps their state', async () => {
    const { run } = inSession('state');
    expect(await run(`echo $HOSTNAME $PWD ~; test -e '${folder}'`)).toMatchObject({
      output: `${box.name} /work /root\n`,
      exit_code: 1,
      host: 'box',
    });
    await run('cd /etc; export WORD=héllo; greet() { echo "$WORD ${#WORD} $PWD"; }');
    expect((await run('greet; cat', { stdin: 'input\n' })).output).toBe('héllo 5 /etc\ninput\n');
  });

  test('has its files written, edited, read and copied', async () => {
    const { run, call } = inSession('files');
    await run('mkdir files; cd files');
    await call('/file/write', { path: 'a/note', content: 'old\n', mode: '600' });
    await call('/file/edit', { path: 'a/note', old: 'old', new: 'new' });
    expect(await call('/file/read', { path: '/work/files/a/note' })).toMatchObject({ content: 'new\n', mode: '0600' });
    expect((await call('/file/write', { path: '/usr/shellgate-test', content: '' })).error.message).toMatch(
      /read-only/i,
    );

    const [bytes, sent, back] = [randomBytes(1_000_001), join(folder, 'sent'), join(folder, 'back')];
    writeFileSync(sent, bytes);
    await call('/file/copy', { from: sent, from_host: 'local', to: 'large' });
    await call('/file/copy', { from: 'large', to: back, to_host: 'local' });
    for (const path of [box.path('work/files/large'), back]) expect(readFileSync(path).equals(bytes)).toBe(true);
  });

  test("lists a command's changes, and undoes them", async () => {
    const { run, call } = inSession('undo');
    await run('mkdir project; cd project; echo one >kept; echo two >gone');
    await call('/session', { name: 'undo', workspace: '/work/project' });
    const ran = await run('echo more >>kept; mv gone new');
    expect(kinds(ran)).toEqual(['deleted gone', 'modified kept', 'added new']);
    await call('/undo', { ticket: ran.ticket });
    expect((await run('grep . *')).output).toBe('gone:two\nkept:one\n');
  });

  test('has a whole process tree cancelled, though nothing reaps its orphans', async () => {
    const { run, call } = inSession('cancel');
    const sleep = sleeper();
    await run(`(setsid ${sleep} &); (env -i ${sleep} &); ${sleep} | ${sleep}`, { wait: 0 });
    await soon(() => expect(count(sleep)).toBe(4));
    expect((await call('/cancel', { ticket: 1 })).status).toBe('cancelled');
    expect(count(sleep)).toBe(0);
    expect((await run('echo next')).output).toBe('next\n');
  });

  test("has terminals, with the session's state, a size and exit codes", async () => {
    const { run, call } = inSession('terminal');
    const type = (cmd) => call('/terminal/run', { cmd, wait: 30 });
    await run('cd /etc; export WHO=me');
    await call('/terminal/open', { profile: 'bash', cols: 91, rows: 31 });
    expect(await type('echo $WHO $HOSTNAME $PWD; stty size; cd /tmp; (exit 3)')).toMatchObject({
      output: `me ${box.name} /etc\n31 91\n`,
      exit_code: 3,
      cwd: '/tmp',
    });
    await call('/terminal/resize', { cols: 77, rows: 21 });
    await soon(async () => expect((await type('stty size')).output).toBe('21 77\n'));
    expect((await type('read -s x; echo ${#x}')).state).toBe('waiting_for_secret');
    const { screen } = await call('/terminal/send', { text: 'hunter2', keys: 'enter', until: '(?m)^7$' });
    expect(screen).not.toContain('hunter2');
  });

  test('has a command in a terminal interrupted, and the rest ended when that is closed', async () => {
    const { call } = inSession('close');
    const [front, daemon] = [sleeper(), sleeper()];
    const { ticket } = await call('/terminal/run', { host: 'box', cmd: `(setsid ${daemon} &); ${front}`, wait: 0 });
    await soon(() => expect([count(front), count(daemon)]).toEqual([1, 1]));
    expect((await call('/cancel', { ticket })).status).toBe('cancelled');
    expect(count(front)).toBe(0);
    expect((await call('/terminal/close')).state).toBe('exited');
    expect(count(daemon)).toBe(0);
  });

  test("gives the last output and the exit code of a terminal's program", async () => {
    const { call } = inSession('ends');
    await call('/terminal/open', { host: 'box', cmd: 'seq 20000; exit 5' });
    await soon(async () => expect(await call('/terminal/screen')).toMatchObject({ state: 'exited', exit_code: 5 }));
    expect((await call('/terminal/read', { tail: 1 })).output).toBe('20000\n');
  });

  test.each(['SIGTERM', 'SIGKILL'])(
    'goes on with a command and a terminal when the gateway gets %s',
    async (signal) => {
      const { run, call, ticket } = inSession(signal);
      const [gate, sleep] = [makeGate(signal), sleeper()];
      await run(`echo ready; ${gate.wait}; seq 300000; export AFTER=kept; : >/${signal}.ran; exit 7`, {
        until: 'ready',
      });
      await call('/terminal/open', { cmd: sleep, wait: 0 });
      await soon(() => expect(count(sleep)).toBe(1));
      await gateway.stop(signal);
      await gate.open();
      await soon(() => expect(existsSync(box.path(`${signal}.ran`))).toBe(true));
      await gateway.start();
      expect(await ticket(1, { max: 0 })).toMatchObject({ exit_code: 7, output_gap: false, output_bytes: 1_988_901 });
      expect((await run('echo $AFTER')).output).toBe('kept\n');
      expect(count(sleep)).toBe(1);
      await call('/terminal/close');
      await soon(() => expect(count(sleep)).toBe(0));
    },
  );

  test('refuses a terminal if its command gives none, and names the flag for one', async () => {
    const { call } = inSession('plain');
    await cli(gateway, 'host', 'add', 'plain', '--command', box.exec());
    expect((await call('/terminal/open', { host: 'plain', profile: 'bash', wait: 30 })).error).toMatchObject({
      code: 'shell_failed',
      message: expect.stringContaining('--terminal-command'),
    });
  });

  test("gets its terminals from `exec -it` when it is added with Docker's `exec -i`", async () => {
    // runc has no -i, so this gives it Docker's two flags.
    const script = `flag=$2; shift 2; case $flag in -i) exec ${box.exec()} "$@";; -it) exec ${box.exec('-t')} "$@";; esac`;
    writeFileSync(join(folder, 'docker-flags'), script);
    await cli(gateway, 'host', 'add', 'short', '--command', `sh '${folder}/docker-flags' exec -i`);
    const ran = await inSession('short').call('/terminal/run', { host: 'short', cmd: 'tty', wait: 30 });
    expect(ran.output).toMatch(/^\/dev\/pts\//);
  });

  test('is not saved if it has no bash, and the error says so', async () => {
    expect(await cli(gateway, 'host', 'add', 'bare', '--command', box.exec('--env', 'PATH=/work'))).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('lacks "bash"'),
    });
  });

  test('is unreachable while it is stopped, and has lost its command when it is back', async () => {
    const { run, call, ticket } = inSession('stopped');
    await run('cd /etc; export WHO=me');
    await call('/terminal/open', { profile: 'bash' });
    const running = await run(`echo ready; ${sleeper()}`, { until: 'ready' });
    await box.stop();
    await soon(async () => expect((await call('/terminal/screen')).state).toBe('exited'));
    const refused = await inSession('refused').run('true');
    expect(refused.error).toMatchObject({
      code: 'host_unreachable',
      message: expect.stringMatching(/reached: "exec failed: container does not exist"$/),
    });
    await box.start();
    expect(await ticket(running.ticket)).toMatchObject({ status: 'lost', output: 'ready\n' });
    expect((await run('echo $WHO $PWD')).output).toBe('me /etc\n');
  });

  test('has what runs there stopped when it is removed', async () => {
    const { run, ticket } = inSession('removed');
    const sleep = sleeper();
    await run(sleep, { wait: 0 });
    await soon(() => expect(count(sleep)).toBe(1));
    await cli(gateway, 'host', 'remove', 'box');
    expect((await ticket(1)).status).toBe('cancelled');
    expect(count(sleep)).toBe(0);
    expect((await gateway.shell('true', { session: 'removed' })).error.code).toBe('unknown_host');
  });
});
