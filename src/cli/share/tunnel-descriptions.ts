import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { quoted, StartupError, systemCode } from '../../base/errors.js';
import { parseJson } from '../../base/files.js';
import { decodeTextFile } from '../../base/text-files.js';

const pattern = z.string().transform((text, context) => {
  try {
    return new RegExp(text);
  } catch {
    context.addIssue({ code: 'custom', message: 'It is not a regular expression' });
    return z.NEVER;
  }
});

/** docs/share.md explains the fields. */
const descriptionSchema = z.strictObject({
  name: z.string().min(1),
  program: z.string().min(1),
  args: z.array(z.union([z.string(), z.array(z.string())])),
  address: pattern.optional(),
  ready: pattern.optional(),
  namesCaller: z.boolean().default(false),
  startSeconds: z.number().positive().max(3600).default(90),
  checkSeconds: z.number().positive().max(3600).default(30),
  get: z.string().default(''),
  note: z.string().optional(),
});

export type TunnelDescription = z.infer<typeof descriptionSchema>;

/** In the order in which they are preferred. */
export function knownTunnels(): TunnelDescription[] {
  return z.array(descriptionSchema).parse(JSON.parse(readFileSync(new URL('tunnels.json', import.meta.url), 'utf8')));
}

export function readTunnelFile(path: string): TunnelDescription {
  let text: string;
  try {
    text = decodeTextFile(readFileSync(path));
  } catch (error) {
    throw new StartupError(`--tunnel ${quoted(path)} cannot be read (${systemCode(error)}).`);
  }
  const { data, error } = descriptionSchema.safeParse(parseJson(text));
  if (data) return data;
  const [issue] = error.issues;
  const problem = issue?.path.length ? `${issue.path.join('.')}: ${issue.message}` : issue?.message;
  throw new StartupError(`--tunnel ${quoted(path)} is not a tunnel's description in JSON. ${problem}.`);
}
