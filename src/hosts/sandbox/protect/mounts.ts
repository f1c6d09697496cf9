import { readFileSync } from 'node:fs';
import { execa } from 'execa';
import { findProcess, readProc } from '../../../base/process-table.js';
import { scriptPath } from '../anchor.js';
import { unavailable } from '../sandbox-errors.js';
import { contains, USUAL_PATH } from '../sandbox-rules.js';
import { foldersAbove } from './protected-files.js';

/**
 * Makes `paths` read-only in a running sandbox, and pins the folders above them, where that has not been done.
 *
 * It mounts from inside, and not through bwrap's arguments, for two reasons. A link that is swapped in then leads only
 * to what the sandbox has already. And a mount is lost when the owner's git replaces its file, so it has to be renewed.
 */
export async function mountReadOnly(
  { anchor, sandbox }: { anchor: number; sandbox: number },
  directory: string,
  paths: string[],
  env: Record<string, string>,
): Promise<void> {
  const mounted = mountPoints(sandbox);
  const outermost = paths.filter((path) => !paths.some((other) => other !== path && contains(other, path)));
  const wanted = new Map(
    outermost.flatMap((path) => [
      ...foldersAbove(path, directory).map((folder) => [folder, 'rw'] as const),
      [path, 'ro'] as const,
    ]),
  );
  const missing = [...wanted].filter(([path, mode]) => !mounted.has(`ro ${path}`) && !mounted.has(`${mode} ${path}`));
  if (missing.length === 0) return;
  const enter = ['--preserve-credentials', `--user=/proc/${anchor}/ns/user`, `--mount=/proc/${sandbox}/ns/mnt`];
  const script = ['bash', '--norc', '-p', '-c', readFileSync(scriptPath('mount.sh'), 'utf8'), 'mount.sh'];
  const args = [
    ...enter,
    '--',
    '/usr/bin/env',
    `PATH=${USUAL_PATH.join(':')}:/sbin`,
    ...script,
    ...missing.flatMap(([path, mode]) => [mode, path]),
  ];
  const { failed, stderr, shortMessage } = await execa('nsenter', args, {
    cwd: '/',
    env,
    extendEnv: false,
    reject: false,
    timeout: 20_000,
  });
  // A sandbox that has ended meanwhile needs nothing.
  if (failed && (await findProcess(sandbox)))
    throw unavailable(`its files cannot be protected: ${(stderr || shortMessage)?.split('\n', 1)[0]}`);
}

/** Each as its mode and its path. */
function mountPoints(pid: number): Set<string> {
  const plain = (path: string) =>
    path.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
  const lines = readProc(`${pid}/mountinfo`).matchAll(/^(?:\S+ ){4}([^ ]+) (r[ow])/gm);
  return new Set([...lines].map(([, path = '', mode]) => `${mode} ${plain(path)}`));
}
