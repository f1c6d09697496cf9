import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cli, holderOf, inSession, sharedSandboxGateway } from '../support/access.js';
import { scratch } from '../support/fixtures.js';
import { serveOutside, startRegistry } from '../support/registry.js';
import { SshLab } from '../support/sshd.js';
import { lacks } from '../support/tools.js';

describe.skipIf(lacks('bubblewrap'))('a key from `key add`', () => {
  const gateway = sharedSandboxGateway();
  const outside = (cwd, cmd) =>
    execFileSync('bash', ['-ec', cmd], { cwd, env: gateway.env, encoding: 'utf8', stdio: 'pipe' });
  let count = 0;
  const add = (directory, ...flags) => cli(gateway, 'key', 'add', `made-${++count}`, '--sandbox', directory, ...flags);

  test.skipIf(lacks('sshd') || lacks('python3 with venv'))('clones, installs, tests, commits and pushes', async () => {
    const [registry, lab, remote] = [await startRegistry(), new SshLab(scratch()), scratch()];
    onTestFinished(() => lab.stop());
    const sshd = await lab.start('remote', { settings: ['ListenAddress 127.0.0.2'] });
    outside(
      remote,
      `git config --global user.name Owner; git config --global user.email owner@example.com
      git init -qb main seed; cd seed; echo '{"scripts":{"test":"node -p \\"require(process.argv[1])\\" greeting"}}' >package.json
      printf 'node_modules\\nlib\\n' >.gitignore; git add -A; git commit -qm first; git clone -q --bare . ../app.git; git -C ../app.git update-server-info`,
    );
    const web = await serveOutside(({ url }, response) => {
      readFile(join(remote, url.split('?')[0])).then(
        (bytes) => response.end(bytes),
        () => response.writeHead(404).end(),
      );
    });
    const toolchain = /^\/(usr|opt)\//.test(process.execPath) ? [] : ['--read', join(process.execPath, '../..')];
    const { stdout } = await add(
      scratch(),
      '--protect',
      '--allow-net',
      '127.0.0.2',
      '--memory',
      '1G',
      '--processes',
      '200',
      ...toolchain,
    );
    const key = inSession(holderOf(gateway, stdout.trim()));
    const run = async (cmd) => {
      const result = await key.shell(cmd);
      expect(result, result.output).toMatchObject({ exit_code: 0, note: null });
      return result.output;
    };
    appendFileSync(
      join(sshd.folder, 'authorized_keys'),
      `\n${await run("mkdir -p ~/.ssh && ssh-keygen -qt ed25519 -N '' -f ~/.ssh/id_ed25519 && cat ~/.ssh/*.pub")}`,
    );
    await run(`git clone ${web.url}/app.git && cd app`);
    await run('export npm_config_update_notifier=false');
    await run(`npm install greeting --registry ${registry.url} --no-audit --no-fund `);
    expect(await run('npm test --silent')).toBe('hello\n');
    await run(
      `python3 -m pip install -q --disable-pip-version-check --target lib -i ${registry.url}/simple --trusted-host 127.0.0.2 greeting`,
    );
    expect(await run("PYTHONPATH=lib python3 -c 'import greeting; print(greeting.text)'")).toBe('hello\n');
    await run(
      `git switch -c greet && git commit -am 'Add greeting' && git push ssh://127.0.0.2:${sshd.port}${remote}/app.git greet`,
    );
    expect(outside(remote, "git -C app.git log -1 --format='%an: %s' greet")).toBe('Owner: Add greeting\n');
    expect((await key.shell('git ls-remote ssh://unlisted.invalid/x')).output).toContain(
      'may not reach unlisted.invalid:22',
    );
  });

  test('is told of tools that will be missing, and gets them read-only with --read', async () => {
    const tools = join(gateway.folder, '.toolchain');
    for (const name of ['bin', 'lib']) mkdirSync(join(tools, name), { recursive: true });
    writeFileSync(join(tools, 'bin/mytool'), '#!/bin/sh\necho from home\n', { mode: 0o755 });
    const owner = { ...gateway, env: { ...gateway.env, PATH: `${tools}/bin:${gateway.env.PATH}` } };
    const without = await cli(owner, 'key', 'add', 'without', '--sandbox', scratch());
    expect(without.stderr).toContain(`mytool in ${tools}/bin will be missing. To bring them in: --read ${tools}\n`);
    const { stdout, stderr } = await cli(owner, 'key', 'add', 'with', '--sandbox', scratch(), '--read', '~/.toolchain');
    expect(stderr).not.toContain('mytool');
    expect((await holderOf(gateway, stdout.trim()).shell(`mytool; touch ${tools}/x`)).output).toMatch(
      /^from home\n.*Read-only/,
    );
  });

  test('says why git will not work in a worktree or a subfolder', async () => {
    const root = scratch();
    outside(
      root,
      'git init -q app; cd app; mkdir sub; git -c user.name=a -c user.email=a@example.com commit -qm a --allow-empty; git worktree add -q ../tree',
    );
    expect((await add(join(root, 'tree'))).stderr).toContain('git will not work there: this is a worktree');
    expect((await add(join(root, 'app/sub'))).stderr).toContain(`this is a subfolder of ${root}/app`);
  });

  test.each([
    [['--allow-net', 'https://example.com'], '--allow-net has "https://example.com"'],
    [['--allow-net', 'ask', '--network'], 'either --network'],
    [['--read', '~'], 'it holds the home folder'],
    [['--read', 'sessions'], 'the sessions folder'],
    [['--read', 'missing'], 'it is not a folder'],
    [['--memory', '512'], '--memory is "512"'],
    [['--processes', '2'], '--processes is "2"'],
  ])('is not made with %j', async (flags, message) => {
    expect(await add(scratch(), ...flags)).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(message) });
  });
});
