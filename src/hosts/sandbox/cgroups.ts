import { accessSync, constants, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export type Controller = 'memory' | 'pids';

export interface CgroupBase {
  folder: string;
  version: 1 | 2;
}

/** Where this user may make a cgroup that has the controller, if anywhere. `proc` is this process's folder in /proc. */
export function cgroupBase(controller: Controller, proc = '/proc/self'): CgroupBase | undefined {
  const memberships = readOrEmpty(join(proc, 'cgroup'))
    .split('\n')
    .map((line) => /^\d+:([^:]*):(.*)/.exec(line) ?? []);
  const own = (version: 1 | 2) => {
    const path = memberships.find(([, names]) =>
      version === 2 ? names === '' : names?.split(',').includes(controller),
    )?.[2];
    for (const line of path === undefined ? [] : readOrEmpty(join(proc, 'mountinfo')).split('\n')) {
      const [, root = '', point = '', type, options = ''] =
        /^(?:\S+ ){3}(\S+) (\S+) .* - (\S+) \S+ (\S+)$/.exec(line) ?? [];
      const fits = version === 2 ? type === 'cgroup2' : type === 'cgroup' && options.split(',').includes(controller);
      if (fits && path?.startsWith(root)) return join(point, path.slice(root.length));
    }
    return undefined;
  };
  const old = own(1);
  if (old) return mayWrite(old) ? { folder: old, version: 1 } : undefined;
  const unified = own(2);
  // A cgroup that has processes cannot pass controllers on, so the new one is usually a sibling of the gateway's.
  const folder = (unified ? [unified, dirname(unified)] : []).find(
    (each) => readOrEmpty(join(each, 'cgroup.subtree_control')).split(/\s/).includes(controller) && mayWrite(each),
  );
  return folder ? { folder, version: 2 } : undefined;
}

export function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

function mayWrite(folder: string): boolean {
  try {
    for (const path of [folder, join(folder, 'cgroup.procs')]) accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
