import { z } from 'zod';
import { sha256 } from './digests.js';

export const sandboxSchema = z.lazy(() => z.strictObject({ directory: z.string(), network: z.boolean() }));

/** What a sandbox lets through. */
export type SandboxConfig = z.infer<typeof sandboxSchema>;

/** The same for keys that are confined alike, and may therefore share. */
export function sandboxId({ directory, network }: SandboxConfig): string {
  return sha256(`${network} ${directory}`).slice(0, 16);
}
