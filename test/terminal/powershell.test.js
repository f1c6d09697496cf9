import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inSession, makeKey, writePolicy } from '../support/access.js';
import { scratch, startGateway } from '../support/fixtures.js';
import { terminalIn } from '../support/terminal.js';
import { find, lacks, offline } from '../support/tools.js';

const withPwsh = test.skipIf(lacks('pwsh'));

/** Its `pwsh` reaches no network, and reads this as the user's profile. */
function gatewayWith(profile = '') {
  const folder = scratch();
  mkdirSync(join(folder, '.config/powershell'), { recursive: true });
  writeFileSync(join(folder, '.config/powershell/profile.ps1'), profile);
  writeFileSync(join(folder, 'pwsh'), `#!/bin/sh\nexec ${offline().join(' ')} '${find('pwsh')}' "$@"\n`, {
    mode: 0o755,
  });
  const quiet = { POWERSHELL_TELEMETRY_OPTOUT: '1', POWERSHELL_UPDATECHECK: 'Off' };
  return startGateway({ ...quiet, PATH: `${folder}:${process.env.PATH}` }, folder);
}

withPwsh('the user’s prompt and key bindings stay, and change no command', async () => {
  const gateway = await gatewayWith(`
    function prompt { "mine $? > " }
    Set-PSReadLineKeyHandler -Chord '(' -ScriptBlock { [Microsoft.PowerShell.PSConsoleReadLine]::Insert('()') }
  `);
  const terminal = terminalIn(gateway);
  await terminal.start('pwsh');
  expect(await terminal.run('(6 * 7)')).toMatchObject({ output: '42\n', exit_code: 0 });
  expect(await terminal.run("sh -c 'exit 4'")).toMatchObject({ exit_code: 4 });
  await terminal.shows('mine True > \\(6 \\* 7\\)\\n(?s:.*)mine False > $');
  expect(await terminal.run('$?')).toMatchObject({ output: 'False\n' });
  expect(await terminal.run(`'${'x'.repeat(5000)}'.Length`)).toMatchObject({ output: '5000\n' });

  await terminal.send({ text: 'left over' });
  expect(await terminal.run('Set-StrictMode -Version Latest; $kept = 1')).toMatchObject({ exit_code: 0 });
  const { ticket } = await terminal.run('"on"; Start-Sleep 600', { until: 'on' });
  expect(await gateway.json('/cancel', { session: terminal.session, ticket })).toMatchObject({ status: 'cancelled' });

  await terminal.run('function prompt { "other> " }; Set-PSReadLineOption -EditMode Vi');
  expect(await terminal.run('$kept')).toMatchObject({ output: '1\n', exit_code: 0 });
  expect(await terminal.run('exit 5')).toMatchObject({ exit_code: 5 });
});

withPwsh('a policy with rules does not take PowerShell for bash', async () => {
  const gateway = await gatewayWith();
  const rules = 'rules:\n  - { action: deny, command: touch }\n';
  const keyWith = (policy) => inSession(makeKey(gateway, { policy: writePolicy(gateway.folder, policy) }));

  const ruled = keyWith(rules);
  await ruled.call('/terminal/open', { cmd: 'A=/bin/bash pwsh -NoLogo', wait: 60 });
  expect((await ruled.call('/terminal/run', { cmd: 'Get-Date' })).error).toMatchObject({
    code: 'policy_denied',
    message: expect.stringContaining('reads only bash'),
  });
  const trusted = keyWith(`${rules}raw_input: true\n`);
  await trusted.call('/terminal/open', { profile: 'pwsh', wait: 60 });
  expect(await trusted.call('/terminal/run', { cmd: '"a&amp;b"', wait: 60 })).toMatchObject({ output: 'a&amp;b\n' });
  const barred = keyWith('rules:\n  - { action: deny, command: pwsh }\n');
  expect((await barred.call('/terminal/open', { profile: 'pwsh' })).error.code).toBe('policy_denied');
});
