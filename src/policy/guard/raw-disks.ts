import { posix } from 'node:path';
import { oneLine } from '../decisions.js';
import type { Decision } from '../policy.js';

const DISK =
  /^\/dev\/(?:(?:[shv]|xv)d[a-z*?[][^/]*|(?:nvme|mmcblk|r?disk|md|dm-|mtdblock)[\d*?[][^/]*|(?:mapper|disk|block|md)\/.+|root)$/;

/** The denial, if `path` is a disk or a partition. Loop devices are left out, because they stand for image files. */
export function diskWrite(path: string): Decision | undefined {
  if (!path.includes('dev')) return undefined;
  const normal = posix.normalize(path);
  if (!DISK.test(normal)) return undefined;
  return { decision: 'deny', rule: 'guard: raw-disk', reason: `it writes over the disk ${oneLine(normal)}` };
}
