import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { KEY_SHAPE } from '../../access/key-files.js';
import { quoted, StartupError, systemCode } from '../../base/errors.js';
import { makeFolder } from '../../base/files.js';
import { contains, resolved } from '../../hosts/sandbox/sandbox-rules.js';
import { createEnvFile } from '../../server/settings/env-file.js';
import { shareHome } from '../gateway-home.js';
import { type OwnGateway, ownGateway } from '../owner.js';

// The owner of a shared folder is away, and may not see a notice before the next morning.
const APPROVAL_SECONDS = 86_400;

/** The real path of the folder that is to be shared. */
export function sharedDirectory(given: string): string {
  const directory = resolved(resolve(given));
  if (/\p{Cc}/u.test(directory))
    throw new StartupError(`DIR is ${quoted(directory)}. Its name must have no line break or control character.`);
  if (given && isFolder(directory)) return directory;
  throw new StartupError(`DIR is ${quoted(given)}. It must be a folder that exists.`);
}

/** Finds the folder of the gateway for `directory`, and makes it the first time. */
export async function prepareHome(directory: string): Promise<OwnGateway> {
  const { SHELLGATE_HOME, HASH } = process.env;
  if (KEY_SHAPE.test(HASH?.trim() ?? ''))
    throw new StartupError('HASH is a named key, and only the owner can share a folder. Unset it.');
  const folder = SHELLGATE_HOME ? resolve(SHELLGATE_HOME) : shareHome(directory);
  refuseInside(directory, folder, 'SHELLGATE_HOME');
  try {
    makeFolder(folder);
  } catch (error) {
    throw new StartupError(`${folder} cannot be made (${systemCode(error)}). Set SHELLGATE_HOME to another folder.`);
  }
  const WORK_DIR = asSetting(directory);
  // A gateway whose settings are all in the environment must not get a second set.
  if (!(SHELLGATE_HOME && HASH?.trim()))
    createEnvFile(join(folder, '.env'), { WORK_DIR, PORT: '0', APPROVAL_SECONDS: String(APPROVAL_SECONDS) });
  const gateway = await ownGateway(folder);
  refuseInside(directory, gateway.data.root, 'SESSIONS_DIR');
  return gateway;
}

/** Settings are trimmed, so a folder whose name ends in a blank needs something after it. */
export function asSetting(directory: string): string {
  return directory.replace(/\s$/, '$&/');
}

function refuseInside(directory: string, state: string, setting: string): void {
  if (contains(directory, resolved(state)))
    throw new StartupError(
      `${directory} would hold the gateway's own files, in ${state}. Share a project's folder, or set ${setting} to a folder outside it.`,
    );
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}
