import { KEY_SHAPE } from '../access/key-files.js';
import { StartupError } from '../base/errors.js';
import { readText } from '../base/files.js';
import type { Settings } from '../base/settings.js';
import { localAddress } from '../server/http/local-address.js';
import { DataFolder } from '../store/data-folder.js';

/** The address of the running gateway that has these settings. */
export async function findAddress({ SESSIONS_DIR, BIND, PORT, HASH }: Settings): Promise<string | undefined> {
  const configured = PORT > 0 && localAddress(BIND, PORT, '127.0.0.1');
  for (const address of new Set([readText(new DataFolder(SESSIONS_DIR).address)?.trim(), configured])) {
    // Whatever else has the port is not sent the key.
    if (!address || (await ask(`${address}/llms.txt`, {}))?.startsWith('# Shellgate') !== true) continue;
    if (await ask(`${address}/hosts`, { authorization: `Bearer ${Buffer.from(HASH).toString('latin1')}` }))
      return address;
    if (KEY_SHAPE.test(HASH))
      throw new StartupError(
        `The gateway at ${address} does not take the named key in HASH. It may have been revoked, or have expired.`,
      );
    if (address === configured) {
      throw new StartupError(
        `The gateway at ${address} has another key. Set SHELLGATE_HOME to its folder, or HASH to its key, or PORT to a free one.`,
      );
    }
  }
  return undefined;
}

async function ask(url: string, headers: Record<string, string>): Promise<string | undefined> {
  try {
    const response = await fetch(url, { headers, redirect: 'error', signal: AbortSignal.timeout(5000) });
    const text = await response.text();
    return response.ok ? text : undefined;
  } catch {
    return undefined;
  }
}
