import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { createOnce, makeFolder, namesIn, parseJson, readText } from '../../base/files.js';

const approvalSchema = z.lazy(() =>
  z.object({
    version: z.literal(1),
    id: z.string().regex(/^[0-9a-f]+$/),
    session: z.string(),
    ticket: z.int(),
    /** The ticket's own time, which differs for a later one with the same number. */
    asked_at: z.number(),
    expires_at: z.number(),
    key: z.string(),
    key_id: z.string().nullable(),
    host: z.string().nullable(),
    cwd: z.string(),
    /** Exact, where the ticket's is masked. The request's variables stand before it, as exports. */
    command: z.string(),
    stdin: z.string().nullable(),
    rule: z.string(),
    reason: z.string(),
    /** Names the policy as it was, if the owner may allow its rule for a while. */
    policy: z.string().optional(),
    /** Absent for a command. A question has its text in `command`, and a connection its host and port. */
    kind: z.enum(['question', 'network']).optional(),
    choices: z.array(z.string()).optional(),
    /** All that is needed to start it. */
    work: z.unknown(),
  }),
);

const decisionSchema = z.lazy(() =>
  z.object({
    state: z.enum(['approved', 'denied', 'expired', 'cancelled']),
    reason: z.string().optional(),
    /** With `approved`, for a question. */
    answer: z.string().optional(),
  }),
);

/** A command, a question or a connection that waits for the owner. */
export type Approval = z.infer<typeof approvalSchema>;
export type ApprovalDecision = z.infer<typeof decisionSchema>;

export const fileOf = (folder: string, id: string, kind: 'json' | 'decision' | 'state') =>
  join(folder, `${id}.${kind}`);

export function writeApproval(folder: string, approval: Approval): void {
  makeFolder(folder);
  createOnce(fileOf(folder, approval.id, 'json'), JSON.stringify(approval));
}

/** Oldest first. */
export function readApprovals(folder: string): Approval[] {
  return namesIn(folder)
    .filter((name) => name.endsWith('.json'))
    .flatMap((name) => approvalSchema.safeParse(parseJson(readText(join(folder, name)))).data ?? [])
    .sort((a, b) => a.asked_at - b.asked_at);
}

/** The first decision stands, whoever makes it: the owner, the clock or a cancel. Tells whether this was it. */
export function decide(folder: string, id: string, decision: ApprovalDecision): boolean {
  makeFolder(folder);
  return createOnce(fileOf(folder, id, 'decision'), JSON.stringify(decision));
}

export function readDecision(folder: string, id: string): ApprovalDecision | undefined {
  const text = readText(fileOf(folder, id, 'decision'));
  return text === undefined ? undefined : (decisionSchema.safeParse(parseJson(text)).data ?? { state: 'denied' });
}

/** Removes the files of all but these, and of those that cannot be read. Gives the ids of the latter. */
export function keepOnly(folder: string, ids: string[]): string[] {
  const readable = readApprovals(folder).map(({ id }) => id);
  const names = namesIn(folder);
  const damaged = names.flatMap((name) => /^(\w+)\.json$/.exec(name)?.[1] ?? []).filter((id) => !readable.includes(id));
  for (const name of names) {
    if (![...ids, ...damaged].includes(name.split('.', 1)[0] as string)) rmSync(join(folder, name), { force: true });
  }
  return damaged;
}
