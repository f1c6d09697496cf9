import { lstatSync, readlinkSync } from 'node:fs';
import { stat, statfs } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { GatewayError, quoted } from '../../base/errors.js';
import { Locks } from '../../base/locks.js';
import { readProc } from '../../base/process-table.js';
import { Semaphore } from '../../base/semaphore.js';

// A call on a mount whose server has gone never returns, and cannot be cancelled. On the event loop it would stop the
// gateway, and in four of Node's threads it would stop every sync of a ticket. So such a mount is probed first, by one
// thread at a time.

/** File systems that depend on a server or a daemon. */
const SERVED = /^(fuse|nfs|cifs|smb|9p|ceph|afs|lustre|glusterfs|gfs2|ocfs2|virtiofs|vboxsf|autofs|davfs)/;
const ANSWER_MS = 5000;
const MOUNTS_KEPT_MS = 100;
const MAX_LINKS = 40;

const probes = new Locks();
const threads = new Semaphore(2);
/** The mounts whose probe is overdue. */
const stalled = new Set<string>();
let known = { at: Number.NEGATIVE_INFINITY, mounts: new Set<string>() };

export function servedMounts(): Set<string> {
  if (performance.now() - known.at < MOUNTS_KEPT_MS) return known.mounts;
  const mounts = readProc('self/mounts')
    .split('\n')
    .map((line) => line.split(' '))
    .flatMap(([, path = '', type = '']) => (SERVED.test(type) && path !== '/' ? path : []))
    .map((path) => path.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8))));
  known = { at: performance.now(), mounts: new Set(mounts) };
  return known.mounts;
}

/** Rejects with `mount_stalled` if `path` leads to a mount that does not answer. For a local path it gives no promise. */
export function probeMount(path: string): Promise<void> | undefined {
  const mount = firstServedMount(path);
  return mount === undefined ? undefined : probe(mount, path);
}

async function probe(mount: string, path: string): Promise<void> {
  const hint =
    "Nothing was done. Work in another directory, with cwd or /session, or ask the machine's owner to mend the mount.";
  const failure = () =>
    new GatewayError('mount_stalled', `The file system at ${quoted(mount)} does not answer`, hint, 5);
  if (stalled.has(mount)) throw failure();
  const waiting = new AbortController();
  const answered = probes.run(mount, async () => {
    const release = await threads.take();
    // What the path is may be cached, while statfs always asks the server. Any answer will do, also an error.
    if (!waiting.signal.aborted)
      await statfs(mount)
        .then(() => stat(path))
        .catch(() => {});
    release();
    stalled.delete(mount);
    return true;
  });
  const inTime = await Promise.race([answered, sleep(ANSWER_MS, false, { signal: waiting.signal }).catch(() => false)]);
  waiting.abort();
  if (inTime) return;
  stalled.add(mount);
  throw failure();
}

/** Follows symbolic links by hand, and stops before it would touch a served mount. */
function firstServedMount(path: string): string | undefined {
  const mounts = servedMounts();
  const rest = mounts.size > 0 ? path.split('/') : [];
  for (let [at, links] = ['/', 0]; rest.length > 0 && links <= MAX_LINKS; ) {
    at = join(at, rest.shift() as string);
    if (mounts.has(at)) return at;
    try {
      if (!lstatSync(at).isSymbolicLink()) continue;
      const target = readlinkSync(at);
      [at, links] = [target.startsWith('/') ? '/' : dirname(at), links + 1];
      rest.unshift(...target.split('/'));
    } catch {
      return undefined;
    }
  }
  return undefined;
}
