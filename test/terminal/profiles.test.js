import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sharedGateway } from '../support/fixtures.js';
import { terminalIn } from '../support/terminal.js';
import { lacks } from '../support/tools.js';

const gateway = sharedGateway();

async function outputsOf(terminal, commands) {
  const outputs = [];
  for (const cmd of commands) {
    const result = await terminal.run(cmd);
    expect(result, JSON.stringify(result)).toMatchObject({ status: 'done', exit_code: null });
    outputs.push(result.output);
  }
  return outputs;
}

const REPLS = [
  [
    'python',
    'python3',
    [
      ['6 * 7', '42\n'],
      ['def f(x):\n\ty = x + 1\n\n\treturn y\nf(1)\nprint("""a\n\nb é""")', '2\na\n\nb é\n'],
      ['for i in range(2): print(i)', '0\n1\n'],
      ['print("no end", end="")', 'no end'],
      ['print(">>> ", end="", flush=True); __import__("time").sleep(0.3); print("on")', '>>> on\n'],
      ['1 / 0', expect.stringMatching(/^Traceback.*division by zero\n$/s)],
      [`len("${'x'.repeat(10_000)}")`, '10000\n'],
    ],
  ],
  [
    'node',
    undefined,
    [
      ['6 * 7', '42\n'],
      ['const list = [1, 2]\n\t.map((n) => n * 2);\n\nif (!list) {}\nelse console.log("é")', 'é\nundefined\n'],
      ['list', '[ 2, 4 ]\n'],
      ['await new Promise((resolve) => setTimeout(resolve, 500, 7))', '7\n'],
      ['if (list) {\n\tconsole.log(await 8);\n}', '8\nundefined\n'],
      ['void Promise.resolve("late").then(console.log)', expect.stringMatching(/^undefined\n(late\n)?$/)],
      [
        'const n = await Promise.resolve([1])\n  .then((a) => a.length)\nif (!n) {}\nelse console.log(n)',
        '1\nundefined\n',
      ],
      [
        'await 1\nthrow new Error("stop")\nconsole.log("ran")',
        expect.stringMatching(/^Uncaught Error: stop\n(?!.*ran)/s),
      ],
      ['n', '1\n'],
    ],
  ],
  [
    'sqlite3',
    'sqlite3',
    [
      ["create table t (\n\ta, b\n);\n\ninsert into t values (1, 'é\tx');\nselect * from t;", '1|é\tx\n'],
      ['.tables', 't\n'],
      ['select nothing;', expect.stringContaining('error')],
    ],
  ],
  [
    'lua',
    'lua',
    [
      ['6 * 7', '42\n'],
      ['function f(x)\n\n\treturn x + 1\nend\nf(1)', '2\n'],
      ['local a = 4\nprint(a, "é")', '4\té\n'],
    ],
  ],
  [
    'sh',
    undefined,
    [
      ['echo a', 'a\n'],
      ['for n in 1 2; do\n\techo $n\ndone', '1\n2\n'],
    ],
  ],
];

for (const [profile, need, cases] of REPLS) {
  test.skipIf(need && lacks(need))(`${profile}: each ticket has only its command’s output`, async () => {
    const terminal = terminalIn(gateway);
    await terminal.open({ profile, wait: 0 });
    expect(
      await outputsOf(
        terminal,
        cases.map(([cmd]) => cmd),
      ),
    ).toEqual(cases.map(([, output]) => output));
  });
}

const DEBUGGERS = [
  {
    profile: 'pdb',
    need: 'python3',
    file: 'p.py',
    source: 'def double(n):\n    m = n * 2\n    return m\n\na = 20\nb = double(a)\nprint("result", b + 2)\n',
    names: ['a', 'm'],
  },
  {
    profile: 'perl',
    need: 'perl',
    file: 'p.pl',
    source:
      'sub double {\n  my $m = $_[0] * 2;\n  return $m;\n}\nmy $x = 20;\nmy $y = double($x);\nprint "result ", $y + 2, "\\n";\n',
    names: ['$x', '$m'],
  },
  {
    profile: 'gdb',
    need: 'gdb',
    file: 'p.c',
    source:
      '#include <stdio.h>\nint doubled(int n) { \n  int m = n * 2;\n  return m; }\nint main(void) { int a = 20;\n  int b = doubled(a);\n  printf("result %d\\n", b + 2); }\n',
    names: ['a', 'm'],
  },
];

for (const { profile, need, file, source, names } of DEBUGGERS) {
  test.skipIf(lacks(need) || lacks('cc'))(`${profile} knows the debuggers’ words`, async () => {
    const terminal = terminalIn(gateway);
    terminal.write(file, source);
    if (profile === 'gdb') execFileSync('cc', ['-g', '-o', 'p', file], { cwd: terminal.folder });
    await terminal.open({ profile, args: profile === 'gdb' ? './p' : file });
    const act = async (action, cmd) => {
      const result = await terminal.run(cmd, { action });
      expect(result, JSON.stringify(result)).toMatchObject({ status: 'done' });
      return result.output;
    };
    await act('break', '6');
    expect(await act('continue')).toMatch(/= doubled?\(/);
    expect(await act('print', names[0])).toMatch(/\b20\n$/);
    await act('step_in');
    // pdb stops on the `def` line first.
    if (profile === 'pdb') await act('step_over');
    expect(await act('step_over')).toMatch(/return \$?m/);
    expect(await act('print', names[1])).toMatch(/\b40\n$/);
    expect(await act('backtrace')).toMatch(/double/);
    expect(await act('step_out')).toMatch(/40/);
    expect(await act('continue')).toContain('result 42');
    expect((await terminal.run(undefined, { action: 'print' })).error.hint).toContain('needs');
  });

  test.skipIf(lacks(need))(`${profile} also starts with no program to debug`, async () => {
    const terminal = terminalIn(gateway);
    await terminal.open({ profile });
    expect((await terminal.run('6 * 7', { action: 'print' })).output).toMatch(/42\n$/);
  });
}

test.skipIf(lacks('python3'))('a REPL started with cmd is known by its prompt, and its questions are not', async () => {
  const terminal = terminalIn(gateway);
  await terminal.start('A=1 python3 -q');
  expect(await terminal.run('x = input("Go on... ")')).toMatchObject({ status: 'running', state: 'waiting_for_input' });
  expect((await terminal.run('1')).error.code).toBe('terminal_busy');
  await terminal.send({ text: 'yes', keys: 'enter' });
  expect(await outputsOf(terminal, ['x'])).toEqual(["'yes'\n"]);
  expect((await terminal.run(undefined, { action: 'step_in' })).error.hint).toContain('profile=pdb');
  await terminal.run('print("on"); __import__("time").sleep(600)', { until: 'on' });
  expect(await gateway.json('/cancel', { session: terminal.session, ticket: 3 })).toMatchObject({
    status: 'cancelled',
  });
  expect(await outputsOf(terminal, ['x * 2'])).toEqual(["'yesyes'\n"]);
});

test.skipIf(lacks('lua'))('a question that looks like the prompt is told from it', async () => {
  const terminal = terminalIn(gateway);
  await terminal.open({ profile: 'lua' });
  expect(await terminal.run('io.write("name> "); print(io.read())')).toMatchObject({ status: 'running' });
});

test.skipIf(lacks('sqlite3'))('an unfinished statement waits for its end', async () => {
  const terminal = terminalIn(gateway);
  await terminal.open({ profile: 'sqlite3' });
  expect(await terminal.run('select 41 + 1')).toMatchObject({
    status: 'running',
    screen: expect.stringMatching(/\.\.\.>$/),
  });
  await terminal.send({ text: ';', keys: 'enter' });
  expect(await terminal.ticket(1, { wait: 60 })).toMatchObject({
    status: 'done',
    output: expect.stringMatching(/42\n$/),
  });
});

test.skipIf(lacks('lua') || lacks('sqlite3')).each([
  ['lua', 'if x then', undefined],
  ['sqlite3', 'select 1', ';'],
])('%s outlives the cancel of an unfinished command', async (profile, cmd, end) => {
  const terminal = terminalIn(gateway);
  await terminal.open({ profile });
  await terminal.run(cmd);
  expect(await gateway.json('/cancel', { session: terminal.session, ticket: 1 })).toMatchObject({
    status: 'cancelled',
  });
  if (end) await terminal.send({ text: end, keys: 'enter' });
  expect(await outputsOf(terminal, [end ? 'select 7;' : '7'])).toEqual(['7\n']);
});

test('a program that no profile knows refuses run', async () => {
  const terminal = terminalIn(gateway);
  await terminal.start('cat');
  expect((await terminal.run('x')).error).toMatchObject({
    code: 'terminal_busy',
    hint: expect.stringContaining('/terminal/send'),
  });
});

test('the owner’s profiles need no restart, and a mistake in one is named and harms no other', async () => {
  const folder = join(gateway.folder, 'terminal-profiles');
  mkdirSync(folder);
  const script = 'while read -rp "$ASK" line; do echo $((line)); done';
  const calc = { programs: ['no-such-shell', 'bash'], args: ['-c', script], env: { ASK: 'calc: ' }, prompt: 'calc: $' };
  writeFileSync(join(folder, 'calc.json'), `\uFEFF${JSON.stringify(calc, null, 2).replaceAll('\n', '\r\n')}`);
  writeFileSync(join(folder, 'absent.json'), JSON.stringify({ ...calc, programs: ['no-such-program'] }));
  writeFileSync(join(folder, 'wrong.json'), JSON.stringify({ programs: ['bash'], promt: '$' }));

  const terminal = terminalIn(gateway);
  const errorOf = async (profile) => (await terminal.open({ profile })).error;
  expect(await errorOf('absent')).toMatchObject({
    code: 'program_not_found',
    message: 'no-such-program is not installed',
  });
  expect(await errorOf('wrong')).toMatchObject({ code: 'invalid_profile', message: expect.stringContaining('promt') });
  expect((await errorOf('../calc')).hint).toMatch(/bash, calc, ccl/);
  expect(await terminal.open({ profile: 'calc' })).toMatchObject({ generation: 1 });
  expect(await outputsOf(terminal, ['1 + 1\n2 * 3'])).toEqual(['2\n6\n']);
  expect((await terminal.run('1'.repeat(5000))).error.code).toBe('line_too_long');
  expect(await terminalIn(gateway).run('exit 3')).toMatchObject({ exit_code: 3 });
});
