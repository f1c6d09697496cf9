import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { z } from 'zod';
import { sha256 } from '../access/digests.js';
import { createOnce, makeFolder, namesIn, parseJson, readText } from '../base/files.js';

// docs/audit.md describes these files.

export interface AuditEntry {
  /** The name of the key, `owner`, or null for a caller who had none. */
  key: string | null;
  /** The transport, or `link` for a signed URL. */
  door: 'http' | 'link' | 'mcp' | 'console' | 'cli' | 'embedder' | 'gateway';
  operation: string;
  decision: 'allow' | 'ask' | 'deny';
  [detail: string]: unknown;
}

export const FIRST_HASH = '0'.repeat(64);
const HASH_SUFFIX = /,"hash":"([0-9a-f]{64})"\}$/;

const headSchema = z.lazy(() => z.object({ version: z.literal(1), first: z.int(), last: z.int(), hash: z.string() }));
const linkSchema = z.lazy(() => z.object({ seq: z.int(), prev: z.string() }));

/** The numbers of the oldest line that is kept and of the newest, by which lines cut from either end are missed. */
export type Head = Omit<z.infer<typeof headSchema>, 'version'>;

export const currentPath = (folder: string) => join(folder, 'audit.jsonl');
export const headPath = (folder: string) => join(folder, 'head.json');
export const rotatedPath = (folder: string, last: number) =>
  join(folder, `audit-${String(last).padStart(12, '0')}.jsonl`);

/** Oldest first, each with the number of its last line. */
export function rotatedFiles(folder: string): { path: string; last: number }[] {
  const names = namesIn(folder).filter((name) => /^audit-\d{12}\.jsonl$/.test(name));
  return names.sort().map((name) => ({ path: join(folder, name), last: Number(name.slice(6, 18)) }));
}

export function readHead(folder: string): Head | undefined {
  return headSchema.safeParse(parseJson(readText(headPath(folder)))).data;
}

/** The hash covers the line's own text without that last field, and so the hash of the line before. */
export function chainLine(seq: number, entry: object, prev: string): { line: string; hash: string } {
  const text = JSON.stringify({ seq, ...entry, prev });
  const hash = sha256(text);
  return { line: `${text.slice(0, -1)},"hash":"${hash}"}`, hash };
}

/** Gives `undefined` for a line that is not as it was written. */
export function readLine(line: string): { seq: number; prev: string; hash: string } | undefined {
  const hash = HASH_SUFFIX.exec(line)?.[1];
  const text = line.replace(HASH_SUFFIX, '}');
  const link = hash === sha256(text) ? linkSchema.safeParse(parseJson(text)).data : undefined;
  return link && hash ? { ...link, hash } : undefined;
}

/** For the command line. Only the gateway writes to the log, and it adds these to the chain. */
export function postEntry(folder: string, entry: AuditEntry): void {
  makeFolder(join(folder, 'inbox'));
  const name = `${Date.now()}-${randomBytes(4).toString('hex')}.json`;
  createOnce(join(folder, 'inbox', name), JSON.stringify({ time: new Date().toISOString(), ...entry }));
}

export function postedEntries(folder: string): { path: string; entry: object }[] {
  const names = namesIn(join(folder, 'inbox')).filter((name) => name.endsWith('.json'));
  return names.sort().flatMap((name) => {
    const path = join(folder, 'inbox', name);
    const entry = parseJson(readText(path));
    return entry && typeof entry === 'object' ? { path, entry } : [];
  });
}
