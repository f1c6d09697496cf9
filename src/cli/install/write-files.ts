import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  chownSync,
  closeSync,
  existsSync,
  fchmodSync,
  fchownSync,
  lchownSync,
  mkdirSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { StartupError } from '../../base/errors.js';
import { readText } from '../../base/files.js';
import { findProgram } from '../find-program.js';
import type { Account } from './account.js';
import type { PlannedFile } from './planned-file.js';

/** Carries out one part of the plan, and says what it did. */
export function writePlanned(file: PlannedFile): string | undefined {
  if (file.action === 'extend')
    return `Added to ${file.path}. The earlier one is ${extendCaddyfile(file.path, file.before, file.text)}.`;
  if (file.action !== 'create') return undefined;
  mkdirSync(dirname(file.path), { recursive: true });
  // This follows no link and replaces nothing, though root is writing in another user's folder.
  const descriptor = openSync(file.path, 'wx', 0o600);
  try {
    if (file.owner) fchownSync(descriptor, file.owner.uid, file.owner.gid);
    else fchmodSync(descriptor, 0o644);
    writeFileSync(descriptor, file.text);
  } catch (error) {
    rmSync(file.path);
    throw error;
  } finally {
    closeSync(descriptor);
  }
  return `Wrote ${file.path}.`;
}

export function makeOwnedFolder(path: string, { uid, gid }: Account): void {
  if (existsSync(path)) return;
  mkdirSync(path);
  lchownSync(path, uid, gid);
}

/** Gives the path of the copy that it keeps. */
function extendCaddyfile(path: string, before: string, text: string): string {
  if (readText(path, 'latin1') !== before)
    throw new StartupError(`${path} has changed since it was shown, so nothing was written. Run this again.`);
  const real = realpathSync(path);
  const { mode, uid, gid } = statSync(real);
  const draft = `${real}.${process.pid}.draft`;
  try {
    writeFileSync(draft, text, { encoding: 'latin1', mode: 0o600, flag: 'wx' });
    chownSync(draft, uid, gid);
    chmodSync(draft, mode);
    // One that Caddy cannot read even now may need variables that only its service has.
    const refusal = !caddyRefusal(real) && caddyRefusal(draft);
    if (refusal) throw new StartupError(`Caddy refuses ${path} with the site, so nothing was written: ${refusal}`);
    let copy = `${path}.before-shellgate`;
    for (let number = 2; existsSync(copy); number++) copy = `${path}.before-shellgate-${number}`;
    writeFileSync(copy, before, { encoding: 'latin1', mode: 0o600, flag: 'wx' });
    renameSync(draft, real);
    return copy;
  } finally {
    rmSync(draft, { force: true });
  }
}

/** `caddy adapt` only reads the file: it starts nothing, and asks for no certificate. */
function caddyRefusal(path: string): string | undefined {
  const caddy = findProgram('caddy');
  if (!caddy) return undefined;
  const args = ['adapt', '--adapter', 'caddyfile', '--config', path];
  const { status, stderr } = spawnSync(caddy, args, { encoding: 'utf8', stdio: ['ignore', 'ignore', 'pipe'] });
  return status ? stderr.trim().split('\n').at(-1) || `status ${status}` : undefined;
}
