import { readdirSync, readlinkSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { pace } from '../../base/pace.js';
import { readTag } from '../../base/process-table.js';

// A process with more descriptors is not searched to its end.
const MAX_DESCRIPTORS = 2000;

/** The tag of the process that has made a connection on the loopback of `anchor`'s network, if that can be found. */
export async function tagOfConnection(
  anchor: number,
  { from = 0, to = 0 }: { from?: number | undefined; to?: number | undefined },
): Promise<string | undefined> {
  const tables = await Promise.all(
    ['tcp', 'tcp6'].map((name) => readFile(`/proc/${anchor}/net/${name}`, 'latin1').catch(() => '')),
  );
  const hex = (port: number) => port.toString(16).toUpperCase().padStart(4, '0');
  const inode = new RegExp(`:${hex(from)} \\w+:${hex(to)}(?: +\\S+){6} +([1-9]\\d*)`).exec(tables.join(''))?.[1];
  if (!inode) return undefined;
  const network = linkAt(`/proc/${anchor}/ns/net`);
  // The newest first, which is usually the one.
  for (const pid of namesAt('/proc').map(Number).filter(Boolean).reverse()) {
    await pace();
    const names = linkAt(`/proc/${pid}/ns/net`) === network ? namesAt(`/proc/${pid}/fd`).slice(0, MAX_DESCRIPTORS) : [];
    if (names.some((name) => linkAt(`/proc/${pid}/fd/${name}`) === `socket:[${inode}]`)) return readTag(pid);
  }
  return undefined;
}

const linkAt = (path: string) => unlessGone(() => readlinkSync(path)) ?? '';
const namesAt = (path: string) => unlessGone(() => readdirSync(path)) ?? [];

/** A process can end at any moment, or be another user's. */
function unlessGone<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
