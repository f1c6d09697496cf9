import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { field, isAlive, makeGate, sharedGateway, startGateway } from '../support/fixtures.js';
import { terminalIn } from '../support/terminal.js';
import { lacks } from '../support/tools.js';

const gateway = sharedGateway({ SHELL: '/bin/bash' });
skipFishCompletions(gateway.folder);

const SHELLS = {
  bash: {
    loop: 'for n in 1 2; do\n\n\techo "n=$n"\ndone\necho end',
    broken: 'echo (',
    vi: 'set -o vi',
    rc: ['.bashrc', `PS1='mine> '; PS0='starting\\n'; PROMPT_COMMAND='echo "hook $?"'; alias hi='echo hello'`],
  },
  zsh: {
    loop: 'for n in 1 2; do\n\n\techo "n=$n"\ndone\necho end',
    broken: 'touch never\nfi',
    vi: 'bindkey -v',
    rc: ['.zshrc', `PROMPT='mine> '; hook() { echo "hook $?"; }; precmd_functions=(hook); alias hi='echo hello'`],
  },
  fish: {
    loop: 'for n in 1 2\n\n\techo "n=$n"\nend\necho end',
    broken: 'touch never\nend',
    vi: 'fish_vi_key_bindings',
    rc: [
      '.config/fish/config.fish',
      `function fish_prompt; echo "hook $status"; echo -n 'mine> '; end; alias hi 'echo hello'`,
    ],
  },
};

describe.each(Object.entries(SHELLS))('%s', (profile, { loop, broken, vi, rc }) => {
  const it = test.skipIf(profile !== 'bash' && lacks(profile));
  async function shell() {
    const terminal = terminalIn(gateway);
    expect(await terminal.open({ profile })).toMatchObject({ state: 'waiting_for_input' });
    return terminal;
  }

  it('a ticket has only its command’s output, with the exit code and directory', async () => {
    const terminal = await shell();
    const odd = join(terminal.folder, 'a;b \\x41 é');
    symlinkSync('/usr', odd);
    const results = [];
    for (const cmd of ['echo one', 'printf part', 'sh -c "echo no >&2; exit 7"', 'cd a*', 'echo "a!b" # note', loop]) {
      const { output, exit_code, cwd, status } = await terminal.run(cmd);
      results.push([output, exit_code, cwd, status]);
    }
    expect(results).toEqual([
      ['one\n', 0, terminal.folder, 'done'],
      ['part', 0, terminal.folder, 'done'],
      ['no\n', 7, terminal.folder, 'done'],
      ['', 0, odd, 'done'],
      ['a!b\n', 0, odd, 'done'],
      ['n=1\nn=2\nend\n', 0, odd, 'done'],
    ]);
    const { tickets } = await gateway.json('/history', { session: terminal.session });
    expect(tickets.at(-1)).toMatchObject({ ticket: 6, input: loop, terminal: 'main' });
  });

  it('the user’s own start-up file, prompt and hooks work, also when the file is read again', async () => {
    const own = await startGateway();
    skipFishCompletions(own.folder);
    mkdirSync(join(own.folder, '.config/fish'), { recursive: true });
    writeFileSync(join(own.folder, rc[0]), rc[1]);
    const terminal = terminalIn(own);
    await terminal.open({ profile });
    expect(await terminal.run('hi; sh -c "exit 3"')).toMatchObject({ output: 'hello\n', exit_code: 3 });
    await terminal.shows('hook 3\\nmine> $');
    expect(await terminal.run(`source ~/${rc[0]}`)).toMatchObject({ status: 'done' });
    expect(await terminal.run('hi\nfalse')).toMatchObject({ output: 'hello\n', exit_code: 1 });
  });

  it('a syntax error ends the ticket with the shell’s message, and the next command runs', async () => {
    const terminal = await shell();
    const result = await terminal.run(broken);
    expect(result).toMatchObject({ status: 'done', output: expect.stringMatching(/error|outside/) });
    expect(result.exit_code).toBeGreaterThan(0);
    expect(await terminal.run('# only a comment')).toMatchObject({ status: 'done', output: '', exit_code: 0 });
    expect(await terminal.run('echo next; ls')).toMatchObject({ output: 'next\n', exit_code: 0 });
  });

  it('a command that asks gives the screen at once, and the terminal refuses another until it is answered', async () => {
    const terminal = await shell();
    const asked = await terminal.run(`bash -c 'read -p "Name: " n; echo "Hi $n"'`);
    expect(asked).toMatchObject({ status: 'running', state: 'waiting_for_input', output: 'Name: ' });
    expect(asked.screen).toMatch(/Name:$/);
    const { error } = await terminal.run('echo no');
    expect(error).toMatchObject({ code: 'terminal_busy', hint: expect.stringContaining('/terminal/send') });
    await terminal.send({ text: 'Ada', keys: 'enter' });
    expect(await terminal.ticket(1, { wait: 60 })).toMatchObject({ output: 'Name: Ada\nHi Ada\n', exit_code: 0 });
  });

  it('ctrl+c interrupts a command, and abandons an unfinished one', async () => {
    const terminal = await shell();
    await terminal.run(`sh -c 'echo "go $((1 + 1))"; exec sleep 600'`, { until: 'go 2' });
    await terminal.send({ keys: 'ctrl+c' });
    expect(await terminal.ticket(1, { wait: 60 })).toMatchObject({ status: 'done', exit_code: 130 });
    expect(await terminal.run('echo "open')).toMatchObject({ status: 'running', state: 'waiting_for_input' });
    await terminal.send({ keys: 'ctrl+c' });
    expect(await terminal.run('echo next')).toMatchObject({ ticket: 3, output: 'next\n' });
  });

  it.each([
    ['typed', { text: 'touch stale ' }],
    ['pasted', { paste: 'touch stale\ntouch stale' }],
    ['typed before a search', { text: 'touch stale ', keys: 'ctrl+r' }],
    ['typed before ctrl+v', { text: 'touch stale ', keys: 'ctrl+v' }],
    ['typed in vi mode', { text: 'touch stale', keys: 'escape' }, vi],
  ])('text that was %s and not entered does not become part of a command', async (_how, input, setUp = 'true') => {
    const terminal = await shell();
    await terminal.run(setUp);
    await terminal.screen({ wait: 60 });
    await terminal.shows('stale', input);
    expect(await terminal.run('echo own; ls')).toMatchObject({
      output: 'own\n',
      note: expect.stringContaining('ctrl+c'),
    });
  });

  it('keys that a command did not read do not become part of the next', async () => {
    const terminal = await shell();
    const gate = makeGate(gateway);
    await terminal.run(`sh -c "echo on; ${gate.wait}"`, { until: 'on' });
    await terminal.send({ text: 'touch stale ' });
    await gate.open();
    await terminal.ticket(1, { wait: 60 });
    expect(await terminal.run('echo own; ls')).toMatchObject({
      output: 'own\n',
      note: expect.stringContaining('typed ahead'),
    });
  });

  it('it is known after variables and before flags in cmd', async () => {
    const terminal = terminalIn(gateway);
    await terminal.start(`A=1 ${profile} -i`);
    expect(await terminal.run('echo $A; false')).toMatchObject({ output: '1\n', exit_code: 1 });
  });

  it.each([
    ['dies of ctrl+c', ''],
    ['catches ctrl+c and exits', 'trap "exit 1" INT;'],
    ['has to be killed', 'trap "" INT TERM;'],
  ])('after a cancel, no later line runs when the job %s', async (_how, trap) => {
    const terminal = await shell();
    await terminal.run(`sh -c '${trap} echo on; sleep 600'\ntouch later`, { until: '^on' });
    expect(await gateway.json('/cancel', { session: terminal.session, ticket: 1 })).toMatchObject({
      status: 'cancelled',
    });
    expect((await terminal.run('ls')).output).toBe('');
  });

  it('a command of 20,000 bytes arrives whole', async () => {
    const terminal = await shell();
    expect((await terminal.run(`printf %s ${'x'.repeat(20_000)} | wc -c`)).output.trim()).toBe('20000');
  });
});

test('run opens the user’s shell, in the session’s directory and with its exported variables', async () => {
  const terminal = terminalIn(gateway);
  await gateway.shell(`cd '${terminal.folder}'; export A='x y'; B=unexported`, { session: terminal.session });
  const { output, ticket } = await terminal.run('echo "$PWD|$A|$B|$PAGER|$TERM"; env | grep -c -e ^HASH -e ^__sg');
  expect([ticket, output]).toEqual([2, `${terminal.folder}|x y|||xterm-256color\n0\n`]);
});

test.each(['bash', 'bash --norc', '/bin/bash --noprofile --norc -i'])(
  'a shell started as %j has exit codes too',
  async (cmd) => {
    const terminal = terminalIn(gateway);
    await terminal.start(cmd);
    expect(await terminal.run('echo a\n(exit 4)')).toMatchObject({ output: 'a\n', exit_code: 4 });
  },
);

test('several lines work without bracketed paste, and under set -eux', async () => {
  const terminal = terminalIn(gateway);
  await terminal.run('bind "set enable-bracketed-paste off"');
  expect((await terminal.run("cat <<'E'\n\ta!b 'c' \\n\nE")).output).toBe("\ta!b 'c' \\n\n");
  await terminal.run('set -eux');
  expect(await terminal.run('false && :')).toMatchObject({ output: '+ false\n', exit_code: 1 });
});

test('output cannot end a ticket or forge its exit code, not even the terminal’s own', async () => {
  const terminal = terminalIn(gateway);
  await terminal.run('true');
  const stored = join(gateway.sessions, '.shellgate/sessions', terminal.session, 'terminals/main/1/output');
  terminal.write('replayed', readFileSync(stored));
  const cmd = `printf '\\e]133;D;0\\a\\e]633;D;0;0123456789abcdef\\a'; cat ${terminal.folder}/replayed; echo last; (exit 5)`;
  expect(await terminal.run(cmd)).toMatchObject({ exit_code: 5, output: expect.stringMatching(/last\n$/) });
});

test('a command that ends the shell gives its ticket that exit code', async () => {
  const terminal = terminalIn(gateway);
  expect(await terminal.run('exit 9')).toMatchObject({ status: 'done', exit_code: 9 });
  expect((await terminal.run('true')).error).toMatchObject({
    code: 'terminal_ended',
    message: expect.stringContaining('9'),
  });
});

test('a quiet command is waited for, and the text form keeps the phrases that scripts poll for', async () => {
  const terminal = terminalIn(gateway);
  const gate = makeGate(gateway);
  const text = await terminal.text('run', { cmd: `echo OUTPUT:; ${gate.wait}; echo after`, until: 'OUTPUT' });
  expect([field(text, 'STATUS'), field(text, 'STATE'), field(text, 'TERMINAL')]).toEqual([
    'running',
    'running',
    'main',
  ]);
  expect(text).toContain('No output for ticket 1 yet');
  expect(text).not.toMatch(/^OUTPUT:/m);
  const byLink = await (await fetch(`${field(text, 'CALLBACK').replace('localhost', '127.0.0.1')}&format=json`)).json();
  expect([byLink.state, byLink.screen]).toEqual(['running', undefined]);
  const waiting = terminal.ticket(1, { wait: 60 });
  await gate.open();
  expect((await waiting).output).toBe('OUTPUT:\nafter\n');
});

test('cancel and timeout end a job that ignores ctrl+c, and the shell goes on', async () => {
  const terminal = terminalIn(gateway);
  const stubborn = `sh -c 'trap "" INT TERM; echo "pid $$"; sleep 600'`;
  const { output } = await terminal.run(stubborn, { until: 'pid \\d+\\n' });
  expect(await gateway.json('/cancel', { session: terminal.session, ticket: 1 })).toMatchObject({
    status: 'cancelled',
    exit_code: 137,
  });
  expect(isAlive(/\d+/.exec(output)[0])).toBe(false);
  expect(await terminal.run('sleep 600', { timeout: 0.5 })).toMatchObject({ status: 'timeout', exit_code: 130 });
  expect((await terminal.run('echo alive')).output).toBe('alive\n');
});

test('of commands that are sent at once, none is mixed with another', async () => {
  const terminal = terminalIn(gateway);
  await terminal.open();
  const results = await Promise.all([1, 2, 3, 4, 5, 6].map((n) => terminal.run(`echo ${n}`)));
  for (const [index, { output, error }] of results.entries())
    expect(output ?? error.code).toMatch(new RegExp(`^(${index + 1}\n|terminal_busy)$`));
  expect(results.some(({ output }) => output)).toBe(true);
});

test('a command with a control character is refused, and gets no ticket', async () => {
  const terminal = terminalIn(gateway);
  await terminal.open();
  expect((await terminal.run('echo a\x1b[201~b')).error.hint).toContain('position 7');
  expect((await terminal.run('echo é')).ticket).toBe(1);
});

/** In a home without these folders, fish 3 and fish 4 parse every manual page in the background. */
function skipFishCompletions(home) {
  for (const base of ['.local/share', '.cache'])
    mkdirSync(join(home, base, 'fish/generated_completions'), { recursive: true });
}
