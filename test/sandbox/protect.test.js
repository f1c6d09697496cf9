import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cli, inSession, ownPath, sandboxedKey, sharedSandboxGateway } from '../support/access.js';
import { lacks } from '../support/tools.js';

describe.skipIf(lacks('bubblewrap'))('--protect', () => {
  const gateway = sharedSandboxGateway({ CHECKPOINTS: 'true' });

  function project(setUp = '') {
    writeFileSync(
      join(gateway.folder, '.gitconfig'),
      '[user]\nname = "A \\"B\\" C"\nemail = owner@example.com\n[alias]\nprivate = status\n',
    );
    const key = sandboxedKey(gateway, { walls: { protect: true } });
    const outside = (cmd) =>
      execFileSync('bash', ['-ec', cmd], { cwd: key.directory, env: gateway.env, encoding: 'utf8' });
    outside(
      `git init -qb main; mkdir .vscode; echo {} >.vscode/tasks.json; ${setUp} git add -A 2>&1; git commit -qm first`,
    );
    const works = async (cmd) => (await key.shell(cmd)).exit_code === 0;
    const worksInTerminal = async (cmd) => (await key.call('/terminal/run', { cmd })).exit_code === 0;
    return Object.assign(key, { outside, works, worksInTerminal });
  }

  test('what runs outside cannot be written, renamed or replaced, by a command, a terminal or a file route', async () => {
    const key =
      project(`mkdir -p tools/hooks; git config core.hooksPath tools/hooks; touch check.sh; ln -s ../../check.sh .git/hooks/pre-push;
      git init -q lib; git -C lib commit -qm a --allow-empty;`);
    const attempts = [
      ...[
        '.git/hooks/pre-commit',
        '.git/config',
        '.vscode/tasks.json',
        'tools/hooks/new',
        'check.sh',
        'lib/.git/config',
      ].map((path) => `echo >>${path}`),
      ...['.git', '.git/hooks', '.git/config', '.vscode', 'tools', 'lib'].map((path) => `mv ${path} moved`),
      'git config core.fsmonitor x',
      'ln .git/config linked',
      'touch other && mv other .git/config',
      'unshare -rm umount .git/hooks',
    ];
    const cmd = attempts.map((each, index) => `{ ${each}; } 2>/dev/null && echo worked ${index};`).join(' ');
    expect((await key.shell(cmd)).output).toBe('');
    expect((await key.call('/terminal/run', { cmd: `${cmd} echo end` })).output).toBe('end\n');
    expect((await key.call('/file/write', { path: '.git/hooks/post-merge', content: 'x' })).error.code).toBe(
      'file_refused',
    );
  });

  test("commits, branches, merges and stashes work, under the owner's name and none of their other settings, with no stray file", async () => {
    const key = project();
    const before = key.outside('find . -path ./.git/objects -prune -o -print | sort');
    expect((await key.shell('git config alias.private')).exit_code).toBe(1);
    expect(key.outside('find . -path ./.git/objects -prune -o -print | sort')).toBe(before);
    const work =
      'git switch -qc topic; echo a >a; git add a; git commit -qm a; echo b >a; git stash -q; git switch -q main; git merge -q --no-ff topic; git gc -q';
    expect(await key.shell(`(set -e; ${work})`)).toMatchObject({ exit_code: 0, output: '' });
    expect(key.outside("git log -1 --format='%an %ae'; git status --porcelain --ignored")).toBe(
      'A "B" C owner@example.com\n',
    );
  });

  test.each([
    ['mkdir .claude && echo {} >.claude/settings.json', '.claude'],
    ['echo {} >.mcp.json', '.mcp.json'],
    ['ln -s elsewhere .cursor', '.cursor'],
    ['echo ../planted >.git/commondir', '.git/commondir'],
  ])('what `%s` makes is moved out, and both the model and the owner are told', async (cmd, name) => {
    const key = project();
    const { note, changes } = await key.shell(cmd);
    expect([note, changes]).toEqual([expect.stringContaining(`${name} was removed`), []]);
    expect(readdirSync(key.directory).sort()).toEqual(['.git', '.vscode']);
    expect(key.outside('git status --porcelain')).toBe('');
    await expect
      .poll(async () => (await key.ticket(2)).input)
      .toContain(`${name} is now ${ownPath(gateway, 'sandboxes/set-aside')}`);
  });

  test('a link that is pointed elsewhere is put back', async () => {
    const key = project('mkdir shared; ln -s shared .claude;');
    expect(await key.works('touch shared/settings.json')).toBe(false);
    await key.shell('mkdir mine; ln -sfn mine .claude');
    expect(readlinkSync(key.path('.claude'))).toBe('shared');
  });

  test("a config that the owner's git has replaced is protected again, also in a terminal that was open", async () => {
    const key = project();
    expect(await key.worksInTerminal('true')).toBe(true);
    key.outside('git config owner.note kept');
    expect([await key.works('echo >>.git/config'), await key.worksInTerminal('echo >>.git/config')]).toEqual([
      false,
      false,
    ]);
    expect((await key.shell('git config owner.note')).output).toBe('kept\n');
  });

  test('a task file that the owner makes while the key runs nothing is kept, and protected', async () => {
    const key = project();
    await key.call('/file/list');
    writeFileSync(key.path('.mcp.json'), 'mine');
    expect(await inSession(key).shell('echo >>.mcp.json')).toMatchObject({ exit_code: 1 });
    expect(readFileSync(key.path('.mcp.json'), 'utf8')).toBe('mine');
  });

  test("under a running command, the owner's tracked files come back with a branch, and a new one can be put back", async () => {
    const key = project();
    key.outside('git switch -qc bare; git rm -qr .vscode; git commit -qm bare; git switch -q main');
    await key.shell('sleep 600', { background: true, wait: 0 });
    key.outside('git switch -q bare');
    await key.shell('true');
    key.outside('git switch -q main; echo mine >.envrc');
    await key.shell('true');
    expect(key.outside('git status --porcelain')).toBe('');
    const [, id] = new RegExp(`^(\\w+) .* ${key.path('.envrc')} `, 'm').exec(
      (await cli(gateway, 'set-aside', 'list')).stdout,
    );
    await cli(gateway, 'set-aside', 'restore', id);
    expect(await key.works('echo >>.envrc')).toBe(false);
    expect(readFileSync(key.path('.envrc'), 'utf8')).toBe('mine\n');
  });

  test("the owner's work tree elsewhere cannot be pruned", async () => {
    const key = project();
    key.outside(`git worktree add -q ${key.directory}-tree`);
    await key.shell('git worktree prune');
    expect(key.outside(`git -C ${key.directory}-tree status --porcelain`)).toBe('');
  });

  test('a repository that the sandbox clones is its own, to configure and to delete', async () => {
    const key = project();
    key.outside('git branch other');
    expect(await key.works('git clone -q . copy')).toBe(true);
    expect(await key.works('git -C copy remote add second .. && git -C copy switch other && rm -r copy')).toBe(true);
  });

  test('without it, the walls are as they were', async () => {
    const key = sandboxedKey(gateway);
    mkdirSync(key.path('.git/hooks'), { recursive: true });
    expect((await key.shell('touch .git/hooks/a .mcp.json; echo "$https_proxy"')).output).toBe('\n');
    expect(existsSync(key.path('.mcp.json'))).toBe(true);
  });
});
