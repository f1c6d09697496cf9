import { randomBytes } from 'node:crypto';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { SandboxConfig } from '../access/sandbox-config.js';
import { GatewayError } from '../base/errors.js';
import type { Places } from './places.js';

/** Starts a sandbox once. Gives the cause and the fix if it cannot run. */
export async function trySandbox(places: Places, sandbox: SandboxConfig): Promise<string | undefined> {
  const keyId = `trial${randomBytes(6).toString('hex')}`;
  try {
    await (await places.hostAt({ keyId, confinement: sandbox })).reach();
    return undefined;
  } catch (error) {
    if (!(error instanceof GatewayError)) throw error;
    return `${error.message}. It needs Linux, with bubblewrap and user namespaces.`;
  } finally {
    await places.endSandbox(keyId);
  }
}

/** The same in an empty folder, which tells whether any sandbox can run on this machine. */
export async function tryAnySandbox(places: Places): Promise<string | undefined> {
  const directory = realpathSync(mkdtempSync(join(tmpdir(), 'shellgate-trial-')));
  const sandbox = { directory, network: false };
  try {
    return await trySandbox(places, sandbox);
  } finally {
    for (const folder of [directory, places.sandboxFolder(sandbox)]) rmSync(folder, { recursive: true, force: true });
  }
}
