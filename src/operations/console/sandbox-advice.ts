import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { rulesIn } from '../../access/host-rules.js';
import type { SandboxConfig } from '../../access/sandbox-config.js';
import { readText } from '../../base/files.js';
import { shellWord } from '../../base/shell-words.js';
import { describeLimits } from '../../hosts/sandbox/limits.js';
import { foldersAbove, look } from '../../hosts/sandbox/protect/protected-files.js';
import { contains, isShown, resolved } from '../../hosts/sandbox/sandbox-rules.js';

const MAX_FOLDERS = 6;
const TOOLS_NAMED = 4;
/** Named first, since a folder may have hundreds of programs. */
const WELL_KNOWN = /^(node|npm|pnpm|yarn|bun|deno|python3?|pip|uv|cargo|go|java|mvn|gradle|ruby|dotnet|conda|git)$/;

/** What the owner should know about a new sandbox before a model finds it out, one sentence or two for each thing. */
export function adviseOn(sandbox: SandboxConfig, ownersPath: string[]): string[] {
  return [
    ...aboutGit(sandbox),
    ...aboutHosts(sandbox),
    ...missingTools(sandbox, ownersPath),
    ...describeLimits(sandbox),
  ];
}

function aboutGit({ directory }: SandboxConfig): string[] {
  const own = join(directory, '.git');
  if (look(own)?.isFile()) {
    const gitDirectory = resolve(directory, /^gitdir: (.*)/.exec(readText(own) ?? '')?.[1] ?? '');
    if (contains(directory, resolved(gitDirectory))) return [];
    return [
      `git will not work there: this is a worktree or a submodule, and its repository ${gitDirectory} is outside the sandbox. Give it a clone of its own.`,
    ];
  }
  const top = look(own)
    ? undefined
    : foldersAbove(directory, '/').findLast((folder) => existsSync(join(folder, '.git')));
  return top
    ? [
        `git will not find the repository: this is a subfolder of ${top}, whose .git is outside the sandbox. For git, use that folder or a clone.`,
      ]
    : [];
}

function aboutHosts({ allow_net = [] }: SandboxConfig): string[] {
  const hosts = rulesIn(allow_net).map(({ host }) => host);
  return hosts.includes('localhost') && !hosts.includes('127.0.0.1')
    ? ['localhost will be refused, since it leads to loopback. List 127.0.0.1:PORT itself.']
    : [];
}

function missingTools(sandbox: SandboxConfig, ownersPath: string[]): string[] {
  const folders = [...new Set(ownersPath.map(resolved))];
  const isThere = (folder: string) => isShown(sandbox, folder) || contains(sandbox.directory, folder);
  const missing = folders
    .filter((folder) => !isThere(folder) && !/\/node_modules\/(\.bin|.*node-gyp-bin)$/.test(folder))
    .flatMap((folder) => {
      const tools = programsIn(folder).sort((a, b) => Number(WELL_KNOWN.test(b)) - Number(WELL_KNOWN.test(a)));
      const more = tools.length > TOOLS_NAMED ? ` and ${tools.length - TOOLS_NAMED} more` : '';
      return tools.length > 0
        ? `${tools.slice(0, TOOLS_NAMED).join(', ')}${more} in ${folder} will be missing. To bring them in: ${toolchainOf(
            folder,
          )
            .map((each) => `--read ${shellWord(each)}`)
            .join(' ')}`
        : [];
    });
  const left = missing.length - MAX_FOLDERS;
  return [
    ...missing.slice(0, MAX_FOLDERS),
    ...(left > 0 ? [`So will the tools in ${left} more folders on your PATH.`] : []),
  ];
}

/** A toolchain's programs need the libraries beside them. Other folders beside a `bin` may hold credentials. */
function toolchainOf(folder: string): string[] {
  const parent = dirname(folder);
  if (basename(parent) === '.cargo')
    return [folder, join(dirname(parent), '.rustup')].filter((each) => existsSync(each));
  const isToolchain =
    basename(folder) === 'shims' ||
    (basename(parent) !== '.local' && ['lib', 'libexec'].some((name) => existsSync(join(parent, name))));
  return [isToolchain ? parent : folder];
}

function programsIn(folder: string): string[] {
  try {
    return readdirSync(folder).filter((name) => !name.startsWith('.'));
  } catch {
    return [];
  }
}
