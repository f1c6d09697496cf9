import { randomUUID } from 'node:crypto';
import { linkSync, readdirSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { StartupError, systemCode } from '../errors.js';
import { processIdentity } from '../hosts/process-table.js';
import { FILE_MODE, ifPresent, parseJson, readText } from './files.js';

const holderSchema = z.object({ pid: z.number(), identity: z.string(), address: z.string() });

/**
 * Claims a sessions folder for this gateway, and gives the function that frees it.
 *
 * The holder is whoever made the highest `lock.N`. A dead holder's file is never replaced, only outnumbered, so two
 * gateways that start at the same moment cannot both take over.
 */
export async function lockFolder(folder: string, address: string): Promise<() => void> {
  const draft = join(folder, `lock-${randomUUID()}`);
  const path = (generation: number) => join(folder, `lock.${generation}`);
  try {
    const identity = await processIdentity(process.pid);
    writeFileSync(draft, JSON.stringify({ pid: process.pid, identity, address }), { mode: FILE_MODE });
    for (;;) {
      const last = Math.max(0, ...generations(folder));
      await refuseIfHeld(path(last));
      if (!tryLink(draft, path(last + 1))) continue;
      const others = generations(folder).filter((generation) => generation !== last + 1);
      if (others.some((generation) => generation > last)) {
        rmSync(path(last + 1), { force: true });
        continue;
      }
      for (const generation of others) rmSync(path(generation), { force: true });
      return () => ifPresent(() => truncateSync(path(last + 1)));
    }
  } finally {
    rmSync(draft, { force: true });
  }
}

function generations(folder: string): number[] {
  return readdirSync(folder)
    .filter((name) => /^lock\.\d+$/.test(name))
    .map((name) => Number(name.slice('lock.'.length)));
}

async function refuseIfHeld(path: string): Promise<void> {
  const holder = holderSchema.safeParse(parseJson(readText(path))).data;
  if (!holder || (await processIdentity(holder.pid)) !== holder.identity) return;
  throw new StartupError(
    `SESSIONS_DIR is in use by the gateway at ${holder.address} (pid ${holder.pid}). ` +
      'Use that gateway, stop it, or give this one another SESSIONS_DIR.',
  );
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
