import { realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { SandboxConfig } from '../../access/sandbox-config.js';
import type { Settings } from '../../base/settings.js';
import { isPreset } from '../../policy/policy.js';

/** Shown read-only. The rest of the machine is not there at all. */
export const SYSTEM_FOLDERS = [
  '/usr',
  '/bin',
  '/sbin',
  '/lib',
  '/lib32',
  '/lib64',
  '/libx32',
  '/etc',
  '/opt',
  '/nix/store',
];
export const USUAL_PATH = ['/usr/local/bin', '/usr/bin', '/bin'];
export const NOT_SECRET = /^the (gateway's program|node)/;
const KERNEL_FOLDERS = ['/proc', '/sys', '/dev', '/run', '/boot'];
const PACKAGE = fileURLToPath(new URL('../../..', import.meta.url));

/** What the gateway acts on, and a sandbox must neither read nor change. */
export interface ProtectedPaths {
  /** Each with what it is, for a message. */
  files: [path: string, what: string][];
  homes: string[];
}

export function protectedPaths(settings: Settings, cwd: string, policies: string[], home = homedir()): ProtectedPaths {
  const files: [string | undefined, string][] = [
    [settings.SESSIONS_DIR, 'the sessions folder'],
    [join(cwd, '.env'), "the gateway's .env"],
    [settings.CONTEXT_FILE, 'CONTEXT_FILE'],
    [settings.TERMINAL_PROFILES, 'TERMINAL_PROFILES'],
    [settings.REDACT_FILE, 'REDACT_FILE'],
    [settings.SSH_CONFIG, 'SSH_CONFIG'],
    [settings.NOTIFY_COMMAND, 'NOTIFY_COMMAND'],
    ...['dist', 'node_modules'].map((name): [string, string] => [join(PACKAGE, name), "the gateway's program"]),
    [process.execPath, 'the node that runs the gateway'],
    ...[settings.POLICY, ...policies].map((path): [string | undefined, string] => [
      isPreset(path) ? undefined : path,
      'a policy file',
    ]),
  ];
  return {
    // By both names, since a link in the sandbox could be pointed elsewhere.
    files: files.flatMap(([path, what]) =>
      path
        ? [join(resolved(dirname(path)), basename(path)), resolved(path)].map((each): [string, string] => [each, what])
        : [],
    ),
    homes: [...new Set([home, '/root', '/home'].map(resolved))].filter((path) => path !== '/'),
  };
}

/** Why `directory`, a real path, cannot be a sandbox's, if so. */
export function directoryProblem(directory: string, { files, homes }: ProtectedPaths): string | undefined {
  if (resolved(directory) !== directory) return 'it has become a symbolic link, or lies behind one';
  if (!statSync(directory, { throwIfNoEntry: false })?.isDirectory()) return 'it is not a folder';
  const system = [...SYSTEM_FOLDERS, ...KERNEL_FOLDERS, '/tmp', '/var'].find((path) => contains(directory, path));
  if (system) return `it holds the system folder ${system}`;
  const above = [...SYSTEM_FOLDERS.filter((path) => path !== '/opt' && path !== '/usr'), ...KERNEL_FOLDERS].find(
    (path) => contains(path, directory),
  );
  if (above) return `it is in the system folder ${above}`;
  const home = homes.find((path) => contains(directory, path));
  if (home) return `it holds the home folder ${home}`;
  const held = files.find(([path]) => contains(directory, path));
  if (held) return `it holds ${held[1]}, ${held[0]}`;
  const inside = files.find(([path]) => contains(path, directory));
  return inside && `it is in ${inside[1]}`;
}

/** Why a sandbox around `directory` cannot be shown `folder`, a real path, if so. */
export function readProblem(folder: string, directory: string, { files, homes }: ProtectedPaths): string | undefined {
  if (contains(directory, folder)) return "it is in the sandbox's own folder";
  if (SYSTEM_FOLDERS.some((path) => contains(path, folder))) return 'the sandbox has the system folders already';
  // The gateway's program is no secret, and often lies in a toolchain.
  return directoryProblem(folder, { homes, files: files.filter(([, what]) => !NOT_SECRET.test(what)) });
}

/** Whether the sandbox has this path, outside its own folder. */
export function isShown({ read = [] }: Pick<SandboxConfig, 'read'>, path: string): boolean {
  return [...SYSTEM_FOLDERS, ...read].some((folder) => contains(folder, path));
}

/** A PATH for programs that run outside. A folder of the sandbox's on it could give another `bwrap` or `git`. */
export function pathOutside(path: string | undefined, directory: string): string {
  const folders = path?.split(':') ?? USUAL_PATH;
  return folders.filter((folder) => folder.startsWith('/') && !contains(directory, folder)).join(':');
}

export function contains(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder.endsWith('/') ? folder : `${folder}/`);
}

/** The real path, as far as it exists. */
export function resolved(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path === dirname(path) ? path : join(resolved(dirname(path)), basename(path));
  }
}
