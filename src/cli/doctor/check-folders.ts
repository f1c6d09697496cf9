import { accessSync, constants, existsSync, statfsSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { systemCode } from '../../base/errors.js';
import { shellWord } from '../../base/shell-words.js';
import type { OwnGateway } from '../owner.js';
import { type Finding, ok, wrong } from './finding.js';

const LEAST_FREE_BYTES = 100 * 2 ** 20;

export function checkFolders({ settings, cwd }: OwnGateway): Finding[] {
  const envFile = join(cwd, '.env');
  const isOpen = (statSync(envFile, { throwIfNoEntry: false })?.mode ?? 0) & 0o006;
  return [
    isOpen
      ? wrong('settings', `Every user can get at ${envFile}. Run: chmod 600 ${shellWord(envFile)}`)
      : ok('settings', existsSync(envFile) ? envFile : 'From the environment.'),
    checkFolder('SESSIONS_DIR', settings.SESSIONS_DIR),
    checkFolder('WORK_DIR', settings.WORK_DIR),
  ];
}

function checkFolder(setting: string, path: string): Finding {
  // The gateway makes a sessions folder that is missing, so it is the nearest one above that counts.
  let nearest = path;
  while (!existsSync(nearest)) nearest = dirname(nearest);
  const other = `or set ${setting} to another folder.`;
  if (!statSync(nearest).isDirectory()) return wrong(setting, `${nearest} is not a folder. Move it away, ${other}`);
  try {
    accessSync(nearest, constants.R_OK | constants.W_OK | constants.X_OK);
  } catch (error) {
    return wrong(setting, `${nearest} cannot be written (${systemCode(error)}). Give it to this user, ${other}`);
  }
  const { bavail, bsize, blocks } = statfsSync(nearest);
  if (blocks > 0 && bavail * bsize < LEAST_FREE_BYTES)
    return wrong(
      setting,
      `The disk of ${path} has ${Math.floor((bavail * bsize) / 2 ** 20)} MB free. Make room, ${other}`,
    );
  return ok(setting, path);
}
