import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ProfileFiles } from '../../src/runners/terminal/profile-files.ts';
import { scratch } from '../support/fixtures.js';
import { baseEnv, CLI, launch } from '../support/gateway-process.js';
import { lacks, offline } from '../support/tools.js';

async function profileTest(names, folder = scratch()) {
  const temporary = scratch();
  const env = {
    ...baseEnv(folder),
    TMPDIR: temporary,
    POWERSHELL_TELEMETRY_OPTOUT: '1',
    POWERSHELL_UPDATECHECK: 'Off',
  };
  const run = launch([...offline(), process.execPath, CLI, 'profile', 'test', ...names], { cwd: folder, env });
  const code = await run.closed;
  expect(readdirSync(temporary).filter((name) => name.startsWith('shellgate'))).toEqual([]);
  return { code, said: run.stdout + run.stderr };
}

test('every shipped profile can be read, and has examples', () => {
  const files = new ProfileFiles(scratch());
  expect(files.names().filter((name) => !files.get(name).examples)).toEqual([]);
});

test('the examples of the light programs pass', async () => {
  const needs = { python: 'python3', pdb: 'python3' };
  const installed = ['zsh', 'fish', 'python', 'pdb', 'sqlite3', 'lua', 'perl', 'irb', 'pwsh'].filter(
    (name) => !lacks(needs[name] ?? name),
  );
  const names = ['bash', 'sh', 'node', ...installed, ...(lacks('gdb') || lacks('cc') ? [] : ['gdb'])];
  const { code, said } = await profileTest(names);
  expect(said.match(/^\S+(?= +ok )/gm), said).toEqual(names);
  expect(code).toBe(0);
});

test('the owner’s profiles are tested too, and each failure says what was expected', async () => {
  const folder = scratch();
  mkdirSync(join(folder, 'terminal-profiles'));
  const calc = {
    programs: ['bash'],
    args: ['-c', 'while read -rp "calc: " l; do echo $((l)); done'],
    prompt: 'calc: $',
  };
  const steps = [{ cmd: '6 * 7', output: '42\n' }];
  const profiles = {
    good: { ...calc, examples: { steps } },
    bad: { ...calc, examples: { steps: [...steps, { cmd: '1 + 1', output: '3\n' }] } },
    absent: { ...calc, programs: ['no-such-program'], examples: { steps } },
    bare: calc,
    broken: { ...calc, examples: { steps: [{}] } },
  };
  for (const [name, profile] of Object.entries(profiles))
    writeFileSync(join(folder, 'terminal-profiles', `${name}.json`), JSON.stringify(profile));

  const { code, said } = await profileTest(Object.keys(profiles), folder);
  expect(code).toBe(1);
  for (const line of [
    /^good +ok +1 example$/m,
    /^bad +failed +example 2: "1 \+ 1"\n +expected "3\\n", got "2\\n"$/m,
    /^absent +skipped +no-such-program is not installed$/m,
    /^bare +skipped +it has no examples$/m,
    /^broken +failed .*needs cmd or action$/m,
  ])
    expect(said).toMatch(line);
  expect(await profileTest(['nonesuch'], folder)).toMatchObject({ code: 1, said: expect.stringContaining('good') });
});
