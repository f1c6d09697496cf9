import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { quoted, StartupError } from '../../base/errors.js';
import { readText } from '../../base/files.js';
import type { Account } from './account.js';
import { fillTemplate, type PlannedFile } from './planned-file.js';

const MAIN = fileURLToPath(new URL('../main.js', import.meta.url));

export function planUnit(path: string, { name, home }: Account): PlannedFile {
  // systemd expands variables in the arguments, but not in the program's own path.
  const command = [process.execPath, MAIN.replaceAll('$', () => '$$')].map((word) => `"${unitPath(word)}"`).join(' ');
  const text = fillTemplate('shellgate.service', { user: name, home: unitPath(home), command });
  const before = readText(path);
  if (before === undefined) return { path, action: 'create', text, shown: text };
  return before === text ? { path, action: 'keep' } : { path, action: 'leave', reason: 'it differs', shown: text };
}

/** A folder that keeps the user from the gateway's program, as when Node is installed in somebody else's home. */
export function closedFolder({ uid, gid }: Account): string | undefined {
  for (const program of [process.execPath, MAIN]) {
    for (let folder = dirname(program); folder !== dirname(folder); folder = dirname(folder)) {
      const stat = statSync(folder);
      if (!(stat.mode & (stat.uid === uid ? 0o100 : stat.gid === gid ? 0o010 : 0o001))) return folder;
    }
  }
  return undefined;
}

function unitPath(path: string): string {
  if (!path.startsWith('/') || /[\p{Cc}"\\]|\s$/u.test(path))
    throw new StartupError(`${quoted(path)} cannot be named in a systemd unit. Use a folder with a plainer name.`);
  return path.replaceAll('%', '%%');
}
