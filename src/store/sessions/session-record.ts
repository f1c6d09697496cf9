import { randomBytes } from 'node:crypto';
import { statSync } from 'node:fs';
import { z } from 'zod';
import { orDamage, readRecord } from '../records.js';
import { prefixFromPath } from './process-tags.js';

const REMEDY =
  "Use another session, or delete this one with /session and clear=true. The machine's owner can restore the file, or delete it and then set the session's host again.";

const recordSchema = z.object({
  version: z.literal(1),
  created_at: z.string(),
  /** Signed into callback URLs. A cleared session gets a new one, which ends the old URLs. */
  epoch: z.string(),
  parent: z.string().nullable(),
  role: z.string().nullable(),
  summary: z.string().nullable(),
  /** How its work stands, in the words of the agent there. */
  status: z.string().optional(),
  /** Where its work runs unless a request says otherwise. */
  host: z.string().nullable().default(null),
  /** The hosts on which it may have left processes. */
  hosts: z.array(z.string()).default([]),
  /** The sandboxes whose keys have worked in it. The empty name stands for keys without one. */
  used_by: z.array(z.string()).default(['']),
  /** The folder whose changes are tracked. With null, none is; without it, CHECKPOINTS decides. */
  workspace: z.object({ path: z.string(), host: z.string().nullable() }).nullable().optional(),
  /** The highest ticket that has awaited approval. The owner may yet name it, so a clear does not free its number. */
  last_asked: z.int().default(0),
  /** The prefixes of its processes' tags, newest first. */
  tags: z.array(z.string()).optional(),
  /** Where this file was when the newest prefix was chosen. */
  tagged_at: z.string().optional(),
});

export type SessionRecord = z.infer<typeof recordSchema>;

export function readSessionRecord(path: string): SessionRecord | undefined {
  return readRecord(path, recordSchema, REMEDY);
}

export function newSessionRecord(): SessionRecord {
  const labels = { parent: null, role: null, summary: null };
  const epoch = randomBytes(12).toString('base64url');
  return recordSchema.parse({ version: 1, created_at: new Date().toISOString(), epoch, ...labels });
}

/** A session that was moved keeps its prefixes. A copy has none, or it would stop the original's commands. */
export function ownPrefixes({ tags, tagged_at }: SessionRecord, path: string, ticketsFolder: string): string[] {
  if (!tags) return [prefixFromPath(ticketsFolder)];
  if (!tagged_at || tagged_at === path) return tags;
  const original = orDamage(() => readSessionRecord(tagged_at));
  if (!original || original instanceof Error || !original.tags?.includes(tags[0] ?? '')) return tags;
  return statSync(tagged_at).ino === statSync(path).ino ? tags : [];
}
