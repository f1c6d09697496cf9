import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { Host } from './host.js';

export const sandboxSchema = z.lazy(() => z.strictObject({ directory: z.string(), network: z.boolean() }));

/** What a sandbox lets through. */
export type SandboxConfig = z.infer<typeof sandboxSchema>;

export const originSchema = z.lazy(() =>
  z.union([z.object({ host: z.string() }), z.object({ keyId: z.string(), confinement: sandboxSchema })]),
);

/** Names a host that is reached through a connection, so that a later gateway can reach it again. */
export type Origin = z.infer<typeof originSchema>;

/** Where a caller's work runs. A session has a state of its own in each place. */
export interface Place {
  id: string;
  host: Host;
}

/** The same for keys that are confined alike, and may therefore share. */
export function sandboxId({ directory, network }: SandboxConfig): string {
  return createHash('sha256').update(`${network} ${directory}`).digest('hex').slice(0, 16);
}

/** Empty for the gateway's own machine, unconfined. No host has an `@` in its name. */
export function placeId(host: string | null, sandbox: string | undefined): string {
  return host === null && sandbox === undefined ? '' : `${host ?? ''}@${sandbox ?? ''}`;
}
