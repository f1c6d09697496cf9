import { lstatSync, readdirSync, readlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { SandboxConfig } from '../../access/sandbox-config.js';
import { makeFolder } from '../../base/files.js';
import { contains, isShown, NOT_SECRET, type ProtectedPaths, resolved, SYSTEM_FOLDERS } from './sandbox-rules.js';

/** Where the sandbox's own folders appear in it. */
export const INSIDE = { home: '/run/shellgate/home', links: '/run/shellgate/links', own: '/run/shellgate/own' };
const MAX_LINKS = 40;

// Without a cgroup namespace, which would keep a shell from moving into the cgroup beside its own.
const JOINED = ['--unshare-user', '--unshare-pid', '--unshare-ipc', '--unshare-uts'];

/** `own` is where the gateway keeps the sandbox's home and temporary files, and `links` its shells' files. A sandbox that is
 * `joined` starts in its key's namespaces. `more` comes before the root is made read-only. */
export function bwrapArguments(
  { directory, network, read = [], memory }: SandboxConfig,
  own: string,
  links: string,
  guarded: ProtectedPaths,
  { joined, more }: { joined: boolean; more: string[] },
): string[] {
  for (const folder of [join(own, 'home'), join(own, 'tmp'), links]) makeFolder(folder);
  // Their files take memory, and no process's limit counts that.
  const inMemory = (path: string) => [...(memory ? ['--size', String(Math.floor(memory / 4))] : []), '--tmpfs', path];

  return [
    ...(joined ? JOINED : ['--unshare-all', ...(network ? ['--share-net'] : [])]),
    ...['--cap-drop', 'ALL'],
    ...SYSTEM_FOLDERS.flatMap(show),
    ...(network ? showLinked('/etc/resolv.conf') : []),
    ...hideSecrets(guarded, privateUnder('/etc')),
    ...['--proc', '/proc', '--dev', '/dev', ...inMemory('/var/tmp')],
    ...(memory ? [...inMemory('/dev/shm'), '--remount-ro', '/dev'] : []),
    // No mount point is made where the sandbox could have put a link.
    ...(contains('/tmp', directory) ? inMemory('/tmp') : ['--bind', join(own, 'tmp'), '/tmp']),
    ...['--bind', join(own, 'home'), INSIDE.home, '--bind', links, INSIDE.links],
    ...read.flatMap((folder) => ['--ro-bind', folder, folder]),
    ...more,
    ...['--bind', directory, directory, '--remount-ro', '/', '--chdir', directory],
  ];
}

/** A second sandbox, for the gateway's own programs: it only reads `directory`, and writes in `own`. */
export function readerArguments(directory: string, own: string, guarded: ProtectedPaths): string[] {
  return [
    ...['--unshare-all', '--cap-drop', 'ALL', '--die-with-parent'],
    ...SYSTEM_FOLDERS.filter((folder) => folder !== '/etc').flatMap(show),
    ...hideSecrets(guarded, []),
    ...['--dev', '/dev', '--bind', own, INSIDE.own, '--ro-bind', directory, directory, '--chdir', '/'],
  ];
}

/** Puts a file at the first step of its chain of links that leaves the system folders. */
export function showLinked(path: string, isThere = (each: string) => isShown({}, each)): string[] {
  let step = path;
  for (let links = 0; isThere(step) && links < MAX_LINKS; links++) {
    if (!lstatSync(step, { throwIfNoEntry: false })?.isSymbolicLink()) return [];
    step = resolve(dirname(step), readlinkSync(step));
  }
  return ['--ro-bind-try', resolved(path), step];
}

function hideSecrets(guarded: ProtectedPaths, others: string[]): string[] {
  const secrets = [...guarded.files.flatMap(([path, what]) => (NOT_SECRET.test(what) ? [] : path)), ...guarded.homes];
  const shown = [...new Set([...secrets, ...others])].filter((path) =>
    SYSTEM_FOLDERS.some((folder) => path !== folder && contains(folder, path)),
  );
  return shown.filter((path) => !shown.some((other) => other !== path && contains(other, path))).flatMap(hide);
}

function show(path: string): string[] {
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found) return [];
  return found.isSymbolicLink() ? ['--symlink', readlinkSync(path), path] : ['--ro-bind', path, path];
}

function hide(path: string): string[] {
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found || found.isSymbolicLink()) return [];
  return found.isDirectory() ? ['--tmpfs', path] : ['--ro-bind', '/dev/null', path];
}

/** What not everybody may read. The sandbox has the gateway's user id, which may be root's. */
function privateUnder(folder: string): string[] {
  try {
    return readdirSync(folder).flatMap((name) => {
      const path = join(folder, name);
      const found = lstatSync(path, { throwIfNoEntry: false });
      if (!found || found.isSymbolicLink()) return [];
      if (!found.isDirectory()) return found.mode & 0o004 ? [] : path;
      return (found.mode & 0o005) === 0o005 ? privateUnder(path) : path;
    });
  } catch {
    return [folder];
  }
}
