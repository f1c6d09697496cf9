import { join } from 'node:path';
import { z } from 'zod';
import { sha256 } from '../access/digests.js';
import { parseJson, readText, replaceFile } from '../base/files.js';
import { SETTING_NAMES } from '../base/settings.js';
import { readEnvFile } from '../server/settings/env-file.js';
import { isRunning, knownProcess } from '../server/tunnel/share-files.js';
import type { DataFolder } from '../store/data-folder.js';

const noteSchema = z.lazy(() =>
  z.object({
    version: z.literal(1),
    gateway: z.object({ pid: z.number().int().positive(), identity: z.string() }),
    path: z.string(),
    /** One for each setting that the environment left to the file. Digests, because some values are secrets. */
    digests: z.record(z.string(), z.string()),
  }),
);

type EnvState = Pick<z.infer<typeof noteSchema>, 'path' | 'digests'>;

/** The settings that have changed in `.env` since the running gateway read it. */
export async function changedSettings(data: DataFolder): Promise<string[]> {
  const note = noteSchema.safeParse(parseJson(readText(notePath(data)))).data;
  if (!note) return [];
  const names = Object.keys(note.digests);
  const now = digestsOf(note.path, names);
  const changed = names.filter((name) => now[name] !== note.digests[name]);
  return changed.length > 0 && (await isRunning(note.gateway)) ? changed : [];
}

/** What a gateway that starts now takes from the `.env` at `path`. */
export function envState(path: string): EnvState {
  const names = SETTING_NAMES.filter((name) => !process.env[name]?.trim());
  return { path, digests: digestsOf(path, names) };
}

export async function noteEnvState(data: DataFolder, state: EnvState): Promise<void> {
  try {
    const gateway = await knownProcess(process.pid);
    replaceFile(notePath(data), `${JSON.stringify({ version: 1, gateway, ...state })}\n`);
  } catch {
    // The gateway must start on a full disk too.
  }
}

function digestsOf(path: string, names: string[]): Record<string, string> {
  const others = SETTING_NAMES.filter((name) => !names.includes(name));
  const values = readEnvFile(path, Object.fromEntries(others.map((name) => [name, true])));
  return Object.fromEntries(names.map((name) => [name, values[name] ? sha256(values[name]) : '']));
}

function notePath(data: DataFolder): string {
  return join(data.own, 'env-at-start.json');
}
