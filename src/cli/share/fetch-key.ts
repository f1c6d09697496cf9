import { randomBytes } from 'node:crypto';
import { ASK } from '../../access/host-rules.js';
import { type Grant, revokeKey } from '../../access/key-files.js';
import { tryAnySandbox } from '../../hosts/try-sandbox.js';
import { createKey, type KeyOptions } from '../../operations/console/create-key.js';
import type { DataFolder } from '../../store/data-folder.js';
import { type Flags, single } from '../flags.js';
import { type OwnGateway, ownPlaces, postToAudit } from '../owner.js';
import { wallsIn } from '../sandbox-flags.js';

export interface FetchKey {
  secret: string;
  grant: Grant;
  advice: string[];
  /** Why it has no sandbox, if it has none. */
  noSandbox: string | undefined;
}

/** Makes the key that goes into the prompt for a model that can only fetch URLs. */
export async function makeFetchKey(gateway: OwnGateway, directory: string, flags: Flags): Promise<FetchKey> {
  const places = ownPlaces(gateway);
  try {
    const noSandbox = await tryAnySandbox(places);
    const key = await createKey(keyOptions(noSandbox ? undefined : directory, flags), gateway.data.keys, places);
    postToAudit(gateway.data, 'key_add', key.grant);
    return { ...key, noSandbox };
  } finally {
    await places.close();
  }
}

export function revokeFetchKey(data: DataFolder, name: string): void {
  if (revokeKey(data.keys, name)) postToAudit(data, 'key_revoke', { name });
}

function keyOptions(sandbox: string | undefined, flags: Flags): KeyOptions {
  const walls = wallsIn(flags);
  return {
    name: `fetch-${randomBytes(3).toString('hex')}`,
    expires: single(flags, 'expires') ?? '1d',
    policy: single(flags, 'policy'),
    hosts: ['local'],
    ...(sandbox && {
      sandbox,
      protect: !flags['no-protect'],
      ...walls,
      allow_net: walls.allow_net?.join() === 'none' ? undefined : (walls.allow_net ?? [ASK]),
    }),
  };
}
