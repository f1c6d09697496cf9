import { join } from 'node:path';
import { z } from 'zod';
import { parseJson, readText, replaceFile } from '../../base/files.js';
import { processIdentity } from '../../base/process-table.js';
import type { DataFolder } from '../../store/data-folder.js';

const processSchema = z.lazy(() => z.object({ pid: z.number().int().positive(), identity: z.string() }));
const shareSchema = z.lazy(() =>
  z.object({
    version: z.literal(1),
    /** The `shellgate share` that wrote this. The rest holds only while it runs. */
    owner: processSchema,
    /** The shared folder's real path, which must be the gateway's WORK_DIR. */
    directory: z.string(),
    /** The Unix socket on which the gateway takes the tunnel's connections. */
    entrance: z.string(),
    /** Whether the tunnel's provider puts the caller's address at the end of X-Forwarded-For. */
    namesCaller: z.boolean(),
    url: z.url().nullable(),
    /** What a later share has to clear up if this one is killed: its key's name, and the gateway that it started. */
    key: z.string().nullable(),
    started: processSchema.nullable(),
  }),
);
const refusalSchema = z.lazy(() => z.object({ version: z.literal(1), entrance: z.string(), reason: z.string() }));

export type KnownProcess = z.infer<typeof processSchema>;
/** What `shellgate share` tells the gateway. */
export type Share = z.infer<typeof shareSchema>;

export const sharePath = (data: DataFolder) => join(data.share, 'tunnel.json');
const refusalPath = (data: DataFolder) => join(data.share, 'refusal.json');

export function readShare(data: DataFolder): Share | undefined {
  return shareSchema.safeParse(parseJson(readText(sharePath(data)))).data;
}

export function writeShare(data: DataFolder, share: Share): void {
  replaceFile(sharePath(data), `${JSON.stringify(share)}\n`);
}

/** Why the gateway does not open this share's entrance. Only it knows its settings, which need not be those in `.env`. */
export function readRefusal(data: DataFolder, { entrance }: Share): string | undefined {
  const refusal = refusalSchema.safeParse(parseJson(readText(refusalPath(data)))).data;
  return refusal?.entrance === entrance ? refusal.reason : undefined;
}

export function writeRefusal(data: DataFolder, { entrance }: Share, reason: string): void {
  replaceFile(refusalPath(data), `${JSON.stringify({ version: 1, entrance, reason })}\n`);
}

export async function knownProcess(pid: number): Promise<KnownProcess | undefined> {
  const identity = await processIdentity(pid);
  return identity ? { pid, identity } : undefined;
}

/** A process id alone could be another program's by now. */
export async function isRunning({ pid, identity }: KnownProcess): Promise<boolean> {
  return (await processIdentity(pid)) === identity;
}
