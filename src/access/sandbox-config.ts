import { createHash } from 'node:crypto';
import { z } from 'zod';

export const sandboxSchema = z.lazy(() => z.strictObject({ directory: z.string(), network: z.boolean() }));

/** What a sandbox lets through. */
export type SandboxConfig = z.infer<typeof sandboxSchema>;

/** The same for keys that are confined alike, and may therefore share. */
export function sandboxId({ directory, network }: SandboxConfig): string {
  return createHash('sha256').update(`${network} ${directory}`).digest('hex').slice(0, 16);
}
