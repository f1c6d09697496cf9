import { rmSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode } from '../../base/errors.js';
import { FILE_MODE, makeFolder, namesIn, readText } from '../../base/files.js';
import { processIdentity } from '../../base/process-table.js';

// The first process of each sandbox is noted where the sandbox cannot write. Its end is the end of all the others,
// whatever tags they have shed.

export async function noteSandbox(sandboxes: string, keyId: string, pid: number): Promise<void> {
  const identity = await processIdentity(pid);
  if (!identity) throw new Error('bwrap ended at once');
  await eachSandbox(sandboxes, keyId, () => {});
  makeFolder(join(sandboxes, 'running'));
  writeFileSync(join(sandboxes, 'running', `${keyId}.${pid}`), identity, { mode: FILE_MODE });
}

/** Ends all that runs in a key's sandboxes, also in those of earlier gateways. */
export async function endSandboxes(sandboxes: string, keyId: string): Promise<void> {
  for (let tries = 0; (await eachSandbox(sandboxes, keyId, kill)) > 0; tries++) {
    if (tries === 500) throw new Error('a sandbox would not end');
    await sleep(10);
  }
  // The folder is removed only now, when nothing can swap a symbolic link into it.
  for (const folder of [shellsFolder(sandboxes, keyId), keyFolder(sandboxes, keyId)])
    await rm(folder, { recursive: true, force: true }).catch(() => {});
}

/** The first process of each of the key's sandboxes. */
export async function runningSandboxes(sandboxes: string, keyId: string): Promise<number[]> {
  const pids: number[] = [];
  await eachSandbox(sandboxes, keyId, (pid) => pids.push(pid));
  return pids;
}

/** What the gateway keeps for one key's sandboxes, where they cannot write. */
export function keyFolder(sandboxes: string, keyId: string): string {
  return join(sandboxes, 'keys', keyId);
}

export function shellsFolder(sandboxes: string, keyId: string): string {
  return join(sandboxes, 'links', keyId);
}

export function kill(pid: number): void {
  try {
    process.kill(pid, 'SIGKILL');
  } catch (error) {
    if (systemCode(error) !== 'ESRCH') throw error;
  }
}

/** Gives how many there are, and forgets those that have ended. */
async function eachSandbox(sandboxes: string, keyId: string, visit: (pid: number) => void): Promise<number> {
  const folder = join(sandboxes, 'running');
  let count = 0;
  for (const name of namesIn(folder).filter((each) => each.startsWith(`${keyId}.`))) {
    const pid = Number(name.slice(keyId.length + 1));
    const identity = await processIdentity(pid);
    if (identity && identity === readText(join(folder, name))) {
      visit(pid);
      count++;
    } else rmSync(join(folder, name), { force: true });
  }
  return count;
}
