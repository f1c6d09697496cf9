import { existsSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import Fastify from 'fastify';
import { KeyRing } from '../access/key-ring.js';
import { postEntry } from '../audit/audit-files.js';
import { StartupError } from '../base/errors.js';
import type { Settings } from '../base/settings.js';
import { Places } from '../hosts/places.js';
import { loadSettings } from '../server/settings/load-settings.js';
import { DataFolder } from '../store/data-folder.js';
import { hasGatewayKey, isGatewayHere, shareHomeHere } from './gateway-home.js';
import { liveSharesHint } from './live-shares.js';

export interface OwnGateway {
  settings: Settings;
  data: DataFolder;
  /** Where its `.env` is. */
  cwd: string;
}

/** The folder of the gateway that the owner means: this one, SHELLGATE_HOME, or the one that shares this folder. */
export function ownFolder(): string | undefined {
  const { SHELLGATE_HOME, HASH } = process.env;
  if (isGatewayHere()) return process.cwd();
  if (SHELLGATE_HOME) {
    const folder = resolve(SHELLGATE_HOME);
    if (existsSync(HASH?.trim() ? folder : join(folder, '.env'))) return folder;
    throw new StartupError(`SHELLGATE_HOME is ${folder}, which has no .env. Name the gateway's folder.`);
  }
  return shareHomeHere() ?? (HASH?.trim() || existsSync('.env') ? process.cwd() : undefined);
}

export async function ownSettings(): Promise<Settings> {
  return settingsIn(await neededFolder());
}

export async function ownGateway(folder?: string): Promise<OwnGateway> {
  const cwd = folder ?? (await neededFolder());
  const settings = await settingsIn(cwd);
  const data = new DataFolder(settings.SESSIONS_DIR);
  const owner = existsSync(data.own) ? statSync(data.own).uid : undefined;
  // The gateway could not read what another user, even root, writes there.
  if (owner !== undefined && owner !== process.getuid?.())
    throw new StartupError(`${data.root} belongs to the user with id ${owner}. Run this as that user.`);
  return { settings, data, cwd };
}

export function ownPlaces(gateway: OwnGateway): Places {
  const policies = () => new KeyRing(gateway.data.keys).all().flatMap(({ policy }) => policy ?? []);
  return new CommandLinePlaces({ ...gateway, env: process.env, policies, hide: () => {} });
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

/** A path on the command line starts where the owner stands, which need not be the gateway's folder. */
class CommandLinePlaces extends Places {
  override get cwd(): string {
    return process.cwd();
  }
}

function settingsIn(cwd: string): Promise<Settings> {
  return loadSettings(Fastify(), { settings: {}, env: process.env, cwd });
}

async function neededFolder(): Promise<string> {
  const folder = ownFolder();
  if (folder && (process.env.HASH?.trim() || hasGatewayKey(folder))) return folder;
  const shares = await liveSharesHint();
  // With no share to suggest, loading the settings says best what is wrong with this folder's `.env`.
  if (folder && (!shares || folder !== process.cwd())) return folder;
  throw new StartupError(
    `HASH is not set, and ${folder ? "the .env here is no gateway's" : 'there is no .env here'}. Run this in the gateway's folder, or with its settings, or set SHELLGATE_HOME.${shares}`,
  );
}
