import { lstatSync } from 'node:fs';
import { firstEnvText, readEnvFile } from '../../server/settings/env-file.js';
import type { Account } from './account.js';
import type { PlannedFile } from './planned-file.js';

const DEFAULT_PORT = '8083';

/** Also gives the port that the gateway will have. A `.env` that is there holds the key, and is never changed. */
export function planEnv(
  path: string,
  owner: Account,
  FQDN: string,
  wanted: string | undefined,
): { file: PlannedFile; port: string } {
  if (!lstatSync(path, { throwIfNoEntry: false })) {
    const port = wanted ?? DEFAULT_PORT;
    const text = firstEnvText({ FQDN, PORT: port, WORK_DIR: 'work' });
    const shown = text.replace(/^HASH=.*/m, 'HASH=(a new random key)');
    return { file: { path, action: 'create', text, shown, owner }, port };
  }
  const has = { PORT: DEFAULT_PORT, ...readEnvFile(path, {}) } as Record<string, string>;
  // The gateway's user writes this file, so only a number may get from it into the Caddyfile.
  const port = wanted ?? /^[1-9]\d{0,4}$/.exec(has.PORT ?? '')?.[0] ?? DEFAULT_PORT;
  const missing = Object.entries({ FQDN, PORT: port }).filter(([name, value]) => has[name] !== value);
  const shown = missing.map(([name, value]) => `${name}=${value}\n`).join('');
  return { file: shown ? { path, action: 'leave', reason: 'it has your key', shown } : { path, action: 'keep' }, port };
}
