import { readdir, readFile, readlink } from 'node:fs/promises';
import { listProcesses } from '../../base/process-table.js';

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
  const network = await linkAt(`/proc/${anchor}/ns/net`);
  for (const { pid, tag } of (await listProcesses()).reverse()) {
    if (!tag || (await linkAt(`/proc/${pid}/ns/net`)) !== network) continue;
    const names = await readdir(`/proc/${pid}/fd`).catch(() => []);
    for (const name of names.slice(0, MAX_DESCRIPTORS))
      if ((await linkAt(`/proc/${pid}/fd/${name}`)) === `socket:[${inode}]`) return tag;
  }
  return undefined;
}

function linkAt(path: string): Promise<string> {
  return readlink(path).catch(() => '');
}
