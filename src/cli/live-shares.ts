import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { namesIn } from '../base/files.js';
import { expandHome } from '../base/home-path.js';
import { shellWord } from '../base/shell-words.js';
import { visible } from '../output/invisible.js';
import { readEnvFile } from '../server/settings/env-file.js';
import { isRunning, readShare } from '../server/tunnel/share-files.js';
import { DataFolder } from '../store/data-folder.js';
import { stateFolder } from './gateway-home.js';

/** To follow a message that no gateway was found: the folders that are being shared, and how to reach each. */
export async function liveSharesHint(): Promise<string> {
  const shares = join(stateFolder(), 'shares');
  let names: string[];
  try {
    names = namesIn(shares);
  } catch {
    return '';
  }
  // A share whose files cannot be read must not hide the others, or the message that this follows.
  const hints = await Promise.all(names.map((name) => hintFor(join(shares, name)).catch(() => '')));
  return hints.join('');
}

async function hintFor(home: string): Promise<string> {
  const { SESSIONS_DIR = 'sessions' } = readEnvFile(join(home, '.env'), {});
  const share = readShare(new DataFolder(resolve(home, expandHome(SESSIONS_DIR, homedir()))));
  if (!share || !(await isRunning(share.owner))) return '';
  const where = share.url ? ` at ${share.url}` : '';
  return visible(
    `\n${share.directory} is being shared${where}. For its gateway, run this in that folder, or with SHELLGATE_HOME=${shellWord(home)}`,
  );
}
