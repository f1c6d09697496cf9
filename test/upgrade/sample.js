// A sample is a folder in samples/: what a release wrote, its shell scripts, and the `facts` that it told its clients.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { releasedTag } from '../support/released-tag.js';

export const SAMPLES = fileURLToPath(new URL('samples', import.meta.url));

const RESULT_WIDTH = 400;
/** What a gateway puts in a shell's folder before it starts the keeper: so many newlines in each file. */
const BLANK_FILES = { status: 64, relay: 64, keeper: 64, probe: 4096, state: 16_384, base: 0 };

export const filesIn = (folder) =>
  readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());

/** Replaces what depends on the time or the folder. No command or output may name that, as their lengths are stored. */
export function toPlaceholders(text, folder) {
  for (const name of readdirSync(join(folder, 'sessions')))
    text = text.replaceAll(releasedTag(join(folder, 'sessions'), name), `{TAG:${name}}`);
  return padResult(text.replaceAll(folder, '{FOLDER}').replace(/(?<="expires_at":)\d+/, '{IN_AN_HOUR}'));
}

function fromPlaceholders(text, folder) {
  const tagged = text.replace(/{TAG:(.+?)}/g, (_, name) => releasedTag(join(folder, 'sessions'), name));
  return padResult(tagged.replaceAll('{FOLDER}', folder).replace('{IN_AN_HOUR}', Date.now() + 3_600_000));
}

const padResult = (text) =>
  text.replace(/(?<=^SHELLGATE TICKET .*\nRESULT: ).*/, (result) => result.trimEnd().padEnd(RESULT_WIDTH));

/** Writes the sample's sessions folder into `folder`, and gives its facts. */
export function restore(name, folder) {
  const from = join(SAMPLES, name, 'sessions');
  for (const path of filesIn(from)) {
    const to = join(folder, 'sessions', path);
    mkdirSync(dirname(to), { recursive: true, mode: 0o700 });
    const text = fromPlaceholders(readFileSync(join(from, path), 'latin1'), folder);
    writeFileSync(to, text, { encoding: 'latin1', mode: 0o600 });
  }
  return JSON.parse(fromPlaceholders(readFileSync(join(SAMPLES, name, 'facts.json'), 'utf8'), folder));
}

/** Starts each stored job under the release's own keeper, and leaves it as a gateway does. Gives the folders by session. */
export async function startShells(name, { sessions, env: { PATH, HOME, LANG } }) {
  const shells = join(sessions, '.shellgate/shells');
  const start = async (folder) => {
    for (const [file, size] of Object.entries(BLANK_FILES)) writeFileSync(join(folder, file), '\n'.repeat(size));
    const keeper = spawn('bash', ['--norc', '-p', join(SAMPLES, name, 'scripts/keeper.sh'), folder], {
      cwd: '/',
      env: { PATH, HOME, LANG },
      detached: true,
      stdio: ['pipe', 'pipe', 'ignore'],
    });
    await once(keeper.stdout, 'data');
    writeFileSync(join(folder, 'go'), 'pr');
    keeper.stdin.end();
    keeper.stdout.destroy();
    return [/"session":"(.+?)"/.exec(readFileSync(join(folder, 'job'), 'utf8'))[1], folder];
  };
  return Object.fromEntries(await Promise.all(readdirSync(shells).map((shell) => start(join(shells, shell)))));
}

/** A process with both of the marks that a finished command's daemon had. */
export async function startLeftover(tag) {
  const child = spawn('bash', ['--norc', '-c', 'ulimit -S -x "$SHELLGATE_TAG" && echo && exec sleep 600'], {
    env: { PATH: process.env.PATH, SHELLGATE_TAG: tag },
    detached: true,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  await once(child.stdout, 'data');
  return child;
}
