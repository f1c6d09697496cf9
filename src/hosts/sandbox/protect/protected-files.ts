import { lstatSync, readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { execa } from 'execa';
import { systemCode } from '../../../base/errors.js';
import { readOrEmpty } from '../cgroups.js';
import { contains, resolved } from '../sandbox-rules.js';

/** What editors, agents and hook managers run from a project's top folder without being asked. */
const TASK_FILES = [
  ...['.vscode', '.idea', '.zed', '.devcontainer', '.envrc', '.mise.toml', 'mise.toml'],
  ...['.claude', '.mcp.json', '.cursor', '.codex', '.gemini', '.opencode', 'opencode.json', 'opencode.jsonc'],
  ...['.husky', '.githooks', '.pre-commit-config.yaml', 'lefthook.yml', '.lefthook.yml', 'lefthook-local.yml'],
];
const MAX_ENTRIES = 1000;
const MAX_MODULE_DEPTH = 6;

/** The git directories, or `.git` files, of the folder and of those directly in it, with their submodules and work trees. */
export function findRepositories(directory: string): string[] {
  return [directory, ...foldersIn(directory)].flatMap((workTree) => {
    const path = join(workTree, '.git');
    return look(path)
      ? [path, ...modulesIn(join(path, 'modules'), MAX_MODULE_DEPTH), ...foldersIn(join(path, 'worktrees'))]
      : [];
  });
}

export function taskFiles(directory: string): string[] {
  // With a HEAD, git would take the folder itself for a repository once the one in `.git` had been spoilt.
  return [...TASK_FILES, 'HEAD'].map((name) => join(directory, name));
}

/** The paths that decide what git runs for a repository, whether or not they exist. */
export async function gitFiles(path: string, directory: string, env: Record<string, string>): Promise<string[]> {
  if (!look(path)?.isDirectory()) return [path];
  // From inside, a work tree of the owner's that is elsewhere looks deleted, and git would prune its index and HEAD.
  if (
    basename(dirname(path)) === 'worktrees' &&
    look(join(path, 'gitdir'))?.isFile() &&
    !contains(directory, resolve(path, readOrEmpty(join(path, 'gitdir'))))
  )
    return [path];
  const own = ['config', 'config.worktree', 'hooks', 'commondir'].map((name) => join(path, name));
  const args = [
    'config',
    '--file',
    join(path, 'config'),
    '--null',
    '--get-regexp',
    '^(core\\.(hookspath|worktree)|include(if\\..*)?\\.path)$',
  ];
  const { stdout = '' } = await execa('git', args, { cwd: '/', env, extendEnv: false, reject: false, timeout: 5000 });
  const named = [...stdout.matchAll(/([^\0\n]+)\n([^\0]+)\0/g)].flatMap(([, name, value = '']) => {
    if (name === 'core.hookspath') return basename(path) === '.git' ? resolve(dirname(path), value) : [];
    return name === 'core.worktree' ? resolve(path, value, '.git') : resolve(path, value);
  });
  // A hook is often a link to a script in the project.
  const hooks = entriesIn(join(path, 'hooks')).flatMap((entry) =>
    entry.isSymbolicLink() ? resolved(join(path, 'hooks', entry.name)) : [],
  );
  return [...own, ...named, ...hooks];
}

/** The folders between `directory` and `path`, the outermost first. */
export function foldersAbove(path: string, directory: string): string[] {
  const parent = dirname(path);
  return parent.length <= directory.length ? [] : [...foldersAbove(parent, directory), parent];
}

/** A sandbox can make any path unreadable, or a loop of links. */
export function look(path: string) {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Whether a folder above it has been closed, so that nobody can tell what is there. */
export function isHidden(path: string): boolean {
  try {
    lstatSync(path, { throwIfNoEntry: false });
    return false;
  } catch (error) {
    return systemCode(error) === 'EACCES';
  }
}

function modulesIn(folder: string, depth: number): string[] {
  return (depth > 0 ? foldersIn(folder) : []).flatMap((each) =>
    look(join(each, 'HEAD')) ? [each, ...modulesIn(join(each, 'modules'), depth - 1)] : modulesIn(each, depth - 1),
  );
}

function foldersIn(folder: string): string[] {
  return entriesIn(folder)
    .flatMap((entry) => (entry.isDirectory() ? join(folder, entry.name) : []))
    .slice(0, MAX_ENTRIES);
}

function entriesIn(folder: string) {
  try {
    return look(folder)?.isDirectory() ? readdirSync(folder, { withFileTypes: true }) : [];
  } catch {
    return [];
  }
}
