import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { sha256 } from '../../access/digests.js';
import type { KeyRing } from '../../access/key-ring.js';
import { StartupError } from '../../base/errors.js';
import { ifPresent, makeFolder, namesIn, parseJson, readText, replaceFile } from '../../base/files.js';
import { isPreset } from '../../policy/policy.js';
import type { Approval } from './approval-files.js';

const MAX_DAYS = 30;
/** In place of a policy, for the allowance of a host. */
export const NETWORK = 'network';
export const NEVER = Number.MAX_SAFE_INTEGER;

export const hostRule = (destination: string) => `${NETWORK}: ${destination}`;

const allowanceSchema = z.lazy(() =>
  z.strictObject({
    version: z.literal(1),
    id: z.string(),
    key: z.string(),
    key_id: z.string().nullable(),
    rule: z.string(),
    /** What the rule said of the command for which it was allowed. */
    reason: z.string(),
    policy: z.string(),
    expires_at: z.number(),
  }),
);

/** For a while, a rule that asks lets one key's commands through. A host can also be allowed for good. */
export type Allowance = z.infer<typeof allowanceSchema>;

/** A file's rules are named by their lines, so an allowance holds only for the file as it was. */
export function policyStamp(reference: string): string {
  return isPreset(reference)
    ? reference
    : `${sha256(ifPresent(() => readFileSync(reference)) ?? '').slice(0, 16)} ${reference}`;
}

export function checkAllowance({ policy }: Approval, seconds: number): void {
  if (!policy)
    throw new StartupError(
      'This can only be approved once: it waits because the policy cannot tell what it would run.',
    );
  if (seconds === NEVER && policy !== NETWORK)
    throw new StartupError('Only a host can be allowed for good. Allow a rule for a time.');
  if (seconds !== NEVER && !(seconds > 0 && seconds <= MAX_DAYS * 86_400))
    throw new StartupError(`A rule can be allowed for up to ${MAX_DAYS} days.`);
}

/** It replaces an earlier allowance of that rule for that key. */
export function addAllowance(
  folder: string,
  { key, key_id, rule, reason, policy = '' }: Approval,
  seconds: number,
): void {
  const id = sha256(`${key_id} ${rule}`).slice(0, 8);
  const allowance: Allowance = {
    version: 1,
    id,
    key,
    key_id,
    rule,
    reason,
    policy,
    expires_at: Math.min(Date.now() + seconds * 1000, NEVER),
  };
  makeFolder(folder);
  replaceFile(join(folder, `${id}.json`), JSON.stringify(allowance));
}

/** Those that are in force, the first to end first. A file that is damaged allows nothing. */
export function listAllowances(folder: string, keys: Pick<KeyRing, 'byId'>): Allowance[] {
  const inForce = ({ expires_at, key_id, policy }: Allowance) =>
    expires_at > Date.now() &&
    (key_id === null || keys.byId(key_id)) &&
    (policy === NETWORK || policy === policyStamp(policy.replace(/^\w+ /, '')));
  return namesIn(folder)
    .filter((name) => name.endsWith('.json'))
    .flatMap((name) => allowanceSchema.safeParse(parseJson(readText(join(folder, name)))).data ?? [])
    .filter(inForce)
    .sort((a, b) => a.expires_at - b.expires_at);
}

/** The hosts, each with its port, that the owner has allowed for a key since it was made. */
export function allowedHosts(folder: string, keys: Pick<KeyRing, 'byId'>, keyId: string): string[] {
  const own = listAllowances(folder, keys).filter(({ key_id, policy }) => key_id === keyId && policy === NETWORK);
  return own.map(({ rule }) => rule.slice(hostRule('').length));
}

/** Gives the allowance, unless none of that id was in force. */
export function endAllowance(folder: string, keys: Pick<KeyRing, 'byId'>, id: string): Allowance | undefined {
  const allowance = listAllowances(folder, keys).find((each) => each.id === id);
  if (allowance) rmSync(join(folder, `${id}.json`), { force: true });
  return allowance;
}
