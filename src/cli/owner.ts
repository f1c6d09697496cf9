import { existsSync, statSync } from 'node:fs';
import Fastify from 'fastify';
import { KeyRing } from '../access/key-ring.js';
import { postEntry } from '../audit/audit-files.js';
import { StartupError } from '../base/errors.js';
import type { Settings } from '../base/settings.js';
import { Places } from '../hosts/places.js';
import { loadSettings } from '../server/settings/load-settings.js';
import { DataFolder } from '../store/data-folder.js';

export function ownSettings(): Promise<Settings> {
  if (!process.env.HASH?.trim() && !existsSync('.env'))
    throw new StartupError(
      "HASH is not set, and there is no .env here. Run this in the gateway's folder, or with its settings.",
    );
  return loadSettings(Fastify(), { settings: {}, env: process.env, cwd: process.cwd() });
}

/** The settings and the folder of the gateway that starts in the working directory. */
export async function ownGateway(): Promise<{ settings: Settings; data: DataFolder }> {
  const settings = await ownSettings();
  const data = new DataFolder(settings.SESSIONS_DIR);
  const owner = statSync(data.own, { throwIfNoEntry: false })?.uid;
  // The gateway could not read what another user, even root, writes there.
  if (owner !== undefined && owner !== process.getuid?.())
    throw new StartupError(`${data.root} belongs to the user with id ${owner}. Run this as that user.`);
  return { settings, data };
}

export function ownPlaces(gateway: { settings: Settings; data: DataFolder }): Places {
  const policies = () => new KeyRing(gateway.data.keys).all().flatMap(({ policy }) => policy ?? []);
  return new Places({ ...gateway, env: process.env, cwd: process.cwd(), policies, hide: () => {} });
}

export function printTable(rows: string[][]): void {
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  const padded = (cell: string, column: number) => cell.padEnd(widths[column] ?? 0);
  for (const row of rows) console.log(row.map(padded).join('  ').trimEnd());
}

/** Leaves a line for the audit log, about something that the owner did on the command line. */
export function postToAudit(data: DataFolder, operation: string, details: object): void {
  postEntry(data.audit, { key: 'owner', door: 'cli', operation, decision: 'allow', ...details });
}
