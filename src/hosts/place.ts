import { z } from 'zod';
import { sandboxSchema } from '../access/sandbox-config.js';
import type { Host } from './host.js';

export const originSchema = z.lazy(() =>
  z.union([z.object({ host: z.string() }), z.object({ keyId: z.string(), confinement: sandboxSchema })]),
);

/** Names a host that is reached through a connection, so that a later gateway can reach it again. */
export type Origin = z.infer<typeof originSchema>;

/** A host as one key finds it: inside that key's sandbox, if it has one. A session has a state of its own in each place. */
export interface Place {
  id: string;
  host: Host;
}

/** Empty for the gateway's own machine, unconfined. No host has an `@` in its name. */
export function placeId(host: string | null, sandbox: string | undefined): string {
  return host === null && sandbox === undefined ? '' : `${host ?? ''}@${sandbox ?? ''}`;
}
