import { randomBytes } from 'node:crypto';
import { renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { z } from 'zod';
import { createOnce, ifPresent, makeFolder, namesIn, parseJson, readText } from '../base/files.js';
import { sha256 } from './digests.js';
import { sandboxSchema } from './sandbox-config.js';

export const KEY_SHAPE = /^sg_[0-9a-f]{48}$/;
export const KEY_NAME = /^[A-Za-z0-9][\w.-]{0,63}$/;

// Strict, so that a limit which a newer version added is never passed over.
const keySchema = z.lazy(() =>
  z.strictObject({
    version: z.literal(1),
    /** Tells it from an earlier key of the same name. */
    id: z.string().regex(/^[0-9a-f]{12}$/),
    name: z.string(),
    /** The key is 192 random bits, so a fast hash is enough. */
    sha256: z.string(),
    role: z.enum(['agent', 'viewer']),
    /** Patterns. Null is no limit, except that a sandboxed key then has no other host. */
    sessions: z.array(z.string()).nullable(),
    hosts: z.array(z.string()).nullable(),
    created_at: z.string(),
    expires_at: z
      .string()
      .refine((text) => !Number.isNaN(Date.parse(text)))
      .nullable(),
    /** A preset or an absolute path. Null follows POLICY. */
    policy: z.string().nullable(),
    sandbox: sandboxSchema.nullable(),
  }),
);

export type Key = z.infer<typeof keySchema> & {
  /** Never stored. Set for an agent that acts with this key, and reaches only one session and those below it. */
  subtree?: { root: string; has(session: string): boolean };
};
export type Grant = Pick<Key, 'name' | 'role' | 'sessions' | 'hosts' | 'expires_at' | 'policy' | 'sandbox'>;

/** It has `KEY_SHAPE`. */
export function newSecret(): string {
  return `sg_${randomBytes(24).toString('hex')}`;
}

/** Gives the new key, which is stored nowhere, or `undefined` if the name is taken. */
export function addKey(folder: string, grant: Grant): string | undefined {
  const secret = newSecret();
  const id = randomBytes(6).toString('hex');
  const key: Key = { version: 1, id, sha256: sha256(secret), created_at: new Date().toISOString(), ...grant };
  makeFolder(folder);
  return createOnce(keyPath(folder, grant.name), `${JSON.stringify(key, null, 2)}\n`) ? secret : undefined;
}

/** Leaves a marker, so that a gateway ends the key's work even if it is not running now. Tells whether there was one. */
export function revokeKey(folder: string, name: string): boolean {
  if (!KEY_NAME.test(name)) return false;
  const marker = markerPath(folder, readKey(folder, name)?.id ?? randomBytes(6).toString('hex'));
  return ifPresent(() => renameSync(keyPath(folder, name), marker) ?? true) ?? false;
}

/** A file that is damaged, or from a newer version, is no key. */
export function readKey(folder: string, name: string): Key | undefined {
  const key = keySchema.safeParse(parseJson(readText(keyPath(folder, name)))).data;
  return key?.name === name ? key : undefined;
}

/** A revoked key's file is kept, so that whoever still sends that key is told, and is named in the audit log. */
export function findRevoked(folder: string, sha256: string): Key | undefined {
  const { revokedIds } = listKeys(folder);
  const paths = [...revokedIds.map((id) => markerPath(folder, id)), revokedPath(folder, sha256)];
  return paths.map((path) => keySchema.safeParse(parseJson(readText(path))).data).find((key) => key?.sha256 === sha256);
}

/** For when a revoked key's work has been stopped. */
export function archiveKey(folder: string, id: string): void {
  const marker = markerPath(folder, id);
  const key = keySchema.safeParse(parseJson(readText(marker))).data;
  makeFolder(join(folder, 'revoked'));
  if (key) renameSync(marker, revokedPath(folder, key.sha256));
  else rmSync(marker, { force: true });
}

export function listKeys(folder: string): { names: string[]; revokedIds: string[] } {
  const files = namesIn(folder).sort();
  const ending = (suffix: string) =>
    files.flatMap((file) => (file.endsWith(suffix) ? file.slice(0, -suffix.length) : []));
  return { names: ending('.json'), revokedIds: ending('.revoked') };
}

export function hasExpired({ expires_at }: Key): boolean {
  return expires_at !== null && Date.parse(expires_at) <= Date.now();
}

export function keyPath(folder: string, name: string): string {
  return join(folder, `${name}.json`);
}

function revokedPath(folder: string, sha256: string): string {
  return join(folder, 'revoked', basename(sha256));
}

function markerPath(folder: string, id: string): string {
  return join(folder, `${id}.revoked`);
}
