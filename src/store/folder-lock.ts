import { createHash, randomBytes } from 'node:crypto';
import { linkSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { StartupError, systemCode } from '../base/errors.js';
import { FILE_MODE } from '../base/files.js';
import { processIdentity } from '../base/process-table.js';

const HOLDER = /^holder\.(\d+)\.(\w+)\.\w+\.([\w-]*)$/;
const MAX_ADDRESS_BYTES = 120;

/**
 * Claims a sessions folder for this gateway, and gives the function that frees it.
 *
 * A gateway makes an empty file whose name describes it, which works on a full disk too. It holds the lock if the
 * highest `lock.N` is a link to that file. A dead holder's link is never replaced, only outnumbered, so two gateways
 * that start at the same moment cannot both take over.
 */
export async function lockFolder(folder: string, address: string): Promise<() => void> {
  const shortAddress = Buffer.from(address).subarray(0, MAX_ADDRESS_BYTES).toString('base64url');
  const description = [process.pid, await identityOf(process.pid), randomBytes(4).toString('hex'), shortAddress];
  const own = join(folder, `holder.${description.join('.')}`);
  const release = () => rmSync(own, { force: true });
  const path = (generation: number) => join(folder, `lock.${generation}`);
  try {
    writeFileSync(own, '', { mode: FILE_MODE });
    for (;;) {
      const last = Math.max(0, ...generations(folder));
      await refuseIfHeld(folder, path(last));
      if (!tryLink(own, path(last + 1))) continue;
      const others = generations(folder).filter((generation) => generation !== last + 1);
      if (others.some((generation) => generation > last)) {
        rmSync(path(last + 1), { force: true });
        continue;
      }
      for (const generation of others) rmSync(path(generation), { force: true });
      return release;
    }
  } catch (error) {
    release();
    throw error;
  }
}

function generations(folder: string): number[] {
  return readdirSync(folder)
    .filter((name) => /^lock\.\d+$/.test(name))
    .map((name) => Number(name.slice('lock.'.length)));
}

/** Also removes the files of gateways that have died. */
async function refuseIfHeld(folder: string, lock: string): Promise<void> {
  const inodeOf = (path: string) => statSync(path, { throwIfNoEntry: false, bigint: true })?.ino;
  for (const name of readdirSync(folder)) {
    const [, pid, identity, address = ''] = HOLDER.exec(name) ?? [];
    if (!pid) continue;
    const inode = inodeOf(join(folder, name));
    if ((await identityOf(Number(pid))) !== identity) rmSync(join(folder, name), { force: true });
    else if (inode !== undefined && inode === inodeOf(lock)) {
      throw new StartupError(
        `SESSIONS_DIR is in use by the gateway at ${Buffer.from(address, 'base64url')} (pid ${pid}). ` +
          'Use that gateway, stop it, or give this one another SESSIONS_DIR.',
      );
    }
  }
}

async function identityOf(pid: number): Promise<string | undefined> {
  const identity = await processIdentity(pid);
  return identity && createHash('sha256').update(identity).digest('hex').slice(0, 16);
}

function tryLink(from: string, to: string): boolean {
  try {
    linkSync(from, to);
    return true;
  } catch (error) {
    if (systemCode(error) === 'EEXIST') return false;
    throw error;
  }
}
