import * as z from 'zod';
import { sha256 } from './digests.js';

export const sandboxSchema = z.lazy(() =>
  z.strictObject({
    directory: z.string(),
    /** It has the machine's own network. */
    network: z.boolean(),
    /** The hosts that it may reach through the proxy, and perhaps `ask`. */
    allow_net: z.array(z.string()).optional(),
    /** Further folders, read-only. */
    read: z.array(z.string()).optional(),
    /** The folders in those that go on its PATH. */
    path: z.array(z.string()).optional(),
    protect: z.literal(true).optional(),
    /** In bytes. */
    memory: z.int().optional(),
    processes: z.int().optional(),
  }),
);

/** What a sandbox lets through. */
export type SandboxConfig = z.infer<typeof sandboxSchema>;

/** The same for keys that are confined alike, and may therefore share. Stored tickets and sessions have it. */
export function sandboxId(sandbox: SandboxConfig): string {
  const { directory, network, allow_net, read, protect, memory, processes } = sandbox;
  const more = isPlain(sandbox)
    ? ''
    : `\0${JSON.stringify([allow_net?.toSorted(), read?.toSorted(), protect, memory, processes])}`;
  return sha256(`${network} ${directory}${more}`).slice(0, 16);
}

/** Whether it has only a folder, and all or none of the network. */
export function isPlain({ allow_net, read, protect, memory, processes }: SandboxConfig): boolean {
  return !allow_net && !read && !protect && !memory && !processes;
}
