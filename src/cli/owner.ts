import { statSync } from 'node:fs';
import Fastify from 'fastify';
import { loadSettings } from '../config/load-settings.js';
import type { Settings } from '../config/settings.js';
import { StartupError } from '../errors.js';
import { Places } from '../hosts/places.js';
import { DataFolder } from '../storage/data-folder.js';

export function ownSettings(): Promise<Settings> {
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

export function ownPlaces(gateway: { settings: Settings; data: DataFolder }, policies: string[] = []): Places {
  return new Places({ ...gateway, env: process.env, cwd: process.cwd(), policies: () => policies, hide: () => {} });
}

/** Text from a model, safe to print: nothing in it moves the cursor, hides, or reorders what is around it. */
export function visible(text: string): string {
  return text.replace(/[^\n ]/gu, (character) =>
    /[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}]/u.test(character)
      ? `\\u{${character.codePointAt(0)?.toString(16)}}`
      : character,
  );
}

export function printTable(rows: string[][]): void {
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  for (const row of rows)
    console.log(
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    );
}
