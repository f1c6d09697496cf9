import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { z } from 'zod';
import { makeFolder, parseJson, readText, replaceFile } from '../base/files.js';
import { SETTING_NAMES } from '../base/settings.js';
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

/** Leaves word of a gateway whose key is in its `.env`, so that `shellgate mcp` finds it from anywhere. */
export function rememberHome(home: Required<GatewayHome>, key: string): void {
  try {
    if (keyIn(home.folder) !== key) return;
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
  const fits = (folder: string) => (given ? keyIn(folder) === given : (keyIn(folder)?.length ?? 0) >= 32);
  if (fits('.')) return { folder: process.cwd() };
  const last = lastSchema.safeParse(parseJson(readText(lastPath()))).data;
  return last && fits(last.folder) ? last : { folder: stateFolder() };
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
