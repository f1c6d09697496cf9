import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { z } from 'zod';
import { sha256 } from '../access/digests.js';
import { makeFolder, parseJson, readText, replaceFile } from '../base/files.js';
import { SETTING_NAMES } from '../base/settings.js';
import { resolved } from '../hosts/sandbox/sandbox-rules.js';
import { readEnvFile } from '../server/settings/env-file.js';

const lastSchema = z.object({ version: z.literal(1), folder: z.string(), sessions: z.string() });

export interface GatewayHome {
  /** Where its `.env` is, and its relative paths start. */
  folder: string;
  /** Its `SESSIONS_DIR`, which may have come from the environment. */
  sessions?: string;
}

/** The user's own place for a gateway that no folder was chosen for. */
export function stateFolder(): string {
  const base = process.env.XDG_STATE_HOME;
  return join(base && isAbsolute(base) ? base : join(homedir(), '.local/state'), 'shellgate');
}

/** The folder of the gateway that `shellgate share` keeps for `directory`, a real path. */
export function shareHome(directory: string): string {
  const name = basename(directory).replace(/[^\w-]/g, '_');
  return join(stateFolder(), 'shares', `${name.slice(0, 40)}-${sha256(directory).slice(0, 12)}`);
}

/** The same for the working directory, or the nearest folder above it that has been shared. */
export function shareHomeHere(): string | undefined {
  for (let directory = process.cwd(); ; directory = dirname(directory)) {
    if (existsSync(join(shareHome(directory), '.env'))) return shareHome(directory);
    if (directory === dirname(directory)) return undefined;
  }
}

/** Whether the working directory is a gateway's own folder, and not just any project with a `.env`. */
export function isGatewayHere(): boolean {
  const { HASH, SESSIONS_DIR } = process.env;
  const hasSessions = !!SESSIONS_DIR || existsSync('sessions/.shellgate');
  return (hasGatewayKey('.') || (!!HASH?.trim() && hasSessions)) && isTrustedHere();
}

export function hasGatewayKey(folder: string): boolean {
  return (keyIn(folder)?.length ?? 0) >= 32;
}

/** Leaves word of a gateway whose key is in its `.env`, so that `shellgate mcp` finds it from anywhere. */
export function rememberHome(home: Required<GatewayHome>, key: string): void {
  try {
    // Sharing one folder must not move every other client to that folder's gateway.
    const isShare = dirname(home.folder) === resolved(join(stateFolder(), 'shares'));
    if (isShare || keyIn(home.folder) !== key) return;
    makeFolder(stateFolder());
    replaceFile(lastPath(), `${JSON.stringify({ version: 1, ...home })}\n`);
  } catch {
    // A service may have no home that it can write to. SHELLGATE_HOME then says where the gateway is.
  }
}

/** docs/mcp.md gives the order. The working directory counts only if it is a gateway's, not for any project's `.env`. */
export function findHome(namedKey: boolean): GatewayHome {
  const { SHELLGATE_HOME, HASH } = process.env;
  if (SHELLGATE_HOME) return { folder: resolve(SHELLGATE_HOME) };
  const given = namedKey ? undefined : HASH?.trim();
  const fits = (folder: string) => (given ? keyIn(folder) === given : hasGatewayKey(folder));
  if (fits('.') && isTrustedHere()) return { folder: process.cwd() };
  const last = lastHome();
  return last && fits(last.folder) ? last : { folder: stateFolder() };
}

/** A model can write a `.env` in a shared folder, and settings name programs. So there the owner must have started it. */
function isTrustedHere(): boolean {
  return !shareHomeHere() || lastHome()?.folder === process.cwd();
}

function lastHome(): GatewayHome | undefined {
  return lastSchema.safeParse(parseJson(readText(lastPath()))).data;
}

function keyIn(folder: string): string | undefined {
  const others = Object.fromEntries(SETTING_NAMES.filter((name) => name !== 'HASH').map((name) => [name, true]));
  try {
    return readEnvFile(join(folder, '.env'), others).HASH;
  } catch {
    return undefined;
  }
}

function lastPath(): string {
  return join(stateFolder(), 'last-gateway.json');
}
