import { expect, test } from 'vitest';
import { inSession, makeKey, writePolicy } from '../support/access.js';
import { sharedGateway } from '../support/fixtures.js';
import { terminalIn } from '../support/terminal.js';
import { lacks } from '../support/tools.js';

const gateway = sharedGateway();
const withPython = test.skipIf(lacks('python3'));

withPython('run works at a pdb prompt that a shell command reached, which keeps its own result', async () => {
  const terminal = terminalIn(gateway);
  terminal.write('p.py', 'a = 20\nbreakpoint()\nprint("result", a + 22)\nraise SystemExit(3)\n');
  await terminal.open({ profile: 'bash' });
  expect(await terminal.run('python3 p.py')).toMatchObject({ ticket: 1, status: 'running' });
  expect(await terminal.run('a', { action: 'print' })).toMatchObject({ ticket: 2, status: 'done', output: '20\n' });
  expect(await terminal.run(undefined, { action: 'continue' })).toMatchObject({
    status: 'done',
    output: 'result 42\n',
  });
  expect(await terminal.ticket(1, { wait: 60 })).toMatchObject({
    exit_code: 3,
    output: expect.stringMatching(/\(Pdb\) p a\n20\n.*result 42\n$/s),
  });
  expect(await terminal.run('echo $?')).toMatchObject({ output: '3\n', exit_code: 0 });
});

withPython('and at one that Python’s own prompt reached', async () => {
  const terminal = terminalIn(gateway);
  await terminal.open({ profile: 'python' });
  await terminal.run('def f(n):\n    breakpoint()\n    return n * 2');
  expect(await terminal.run('f(21)')).toMatchObject({ ticket: 2, status: 'running' });
  expect(await terminal.run('p n')).toMatchObject({ status: 'done', output: '21\n' });
  expect(await terminal.run('continue')).toMatchObject({ status: 'done', output: '42\n' });
  expect(await terminal.ticket(2, { wait: 60 })).toMatchObject({ status: 'done' });
  expect(await terminal.run('6 * 7')).toMatchObject({ output: '42\n' });
});

withPython('closing the terminal ends the outer command and the inner one', async () => {
  const terminal = terminalIn(gateway);
  await terminal.run('PYTHON_BASIC_REPL=1 python3 -q');
  expect(await terminal.run('input("Name? ")')).toMatchObject({ ticket: 2, status: 'running' });
  expect((await terminal.run('1')).error.code).toBe('terminal_busy');
  await terminal.close();
  for (const ticket of [1, 2])
    expect(await terminal.ticket(ticket, { wait: 60 })).toMatchObject({ status: 'cancelled' });
});

withPython('what is sent to such a prompt is not judged as bash', async () => {
  const policy = writePolicy(gateway.folder, 'rules:\n  - { action: deny, command: touch }\n');
  const key = inSession(makeKey(gateway, { policy }));
  expect(await key.call('/terminal/run', { cmd: 'python3 -q', wait: 60 })).toMatchObject({ status: 'running' });
  expect((await key.call('/terminal/run', { cmd: 'print' })).error).toMatchObject({ code: 'policy_denied' });
});
