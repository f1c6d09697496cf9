import { homedir } from 'node:os';
import { dirname, resolve } from 'node:path';
import { invalidParameter, quoted } from '../errors.js';
import type { Host } from '../hosts/host.js';

/** Resolves a caller's `cwd`, which must be a directory that a shell can enter. */
export function resolveDirectory(host: Host, base: string, given: string): string {
  const directory = resolve(base, given.replace(/^~(?=\/|$)/, homedir));
  if (host.canEnter(directory)) return directory;
  throw invalidParameter(
    'cwd',
    `${quoted(directory)} is not a directory that can be entered. A relative path starts at ${quoted(base)}.`,
  );
}

/** The directory itself or, if it has been removed, the closest one above it. */
export function nearestDirectory(host: Host, directory: string): string {
  let nearest = directory;
  while (!host.canEnter(nearest) && nearest !== dirname(nearest)) nearest = dirname(nearest);
  return nearest;
}
