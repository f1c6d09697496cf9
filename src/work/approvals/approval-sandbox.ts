import type { KeyRing } from '../../access/key-ring.js';
import type { Approval } from './approval-files.js';

/** Whether a waiting command would run in its key's sandbox, which reaches to no other host. */
export function runsInSandbox({ host, key_id }: Approval, keys: KeyRing): boolean {
  return host === null && key_id !== null && !!keys.byId(key_id)?.sandbox;
}
