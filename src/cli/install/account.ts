import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { quoted, StartupError } from '../../base/errors.js';
import { readText } from '../../base/files.js';

export interface Account {
  name: string;
  uid: number;
  gid: number;
  home: string;
}

/** The user that is to run the gateway, on the system whose files are in `root`. */
export function findAccount(name: string, root: string): Account | undefined {
  if (!/^[a-z_][\w-]{0,30}$/i.test(name))
    throw new StartupError(`--user is ${quoted(name)}. It must be a user's name, of letters, digits, _ and -.`);
  // The running system may have users that are in no file.
  const known = root === '/' && spawnSync('getent', ['passwd', name], { encoding: 'utf8' }).stdout;
  const entries = (known || readText(join(root, 'etc/passwd')) || '').split('\n').map((line) => line.split(':'));
  const [, , uid, gid, , home] = entries.find(([user]) => user === name) ?? [];
  if (home === undefined) return undefined;
  if (Number(uid) === 0)
    throw new StartupError(`--user ${name} is root, and every key would be. Name an ordinary user.`);
  return { name, uid: Number(uid), gid: Number(gid), home };
}
