import { LOCAL } from '../base/host-names.js';
import type { Key } from './key-files.js';

export function maySeeSession(key: Pick<Key, 'sessions' | 'subtree'> | undefined, name: string): boolean {
  return !key?.sessions || (matchesAny(key.sessions, name) && (key.subtree?.has(name) ?? true));
}

/** On the gateway's machine, a sandboxed key has its sandbox. Any other key could go on from there to every host. */
export function mayUseHost(key: Key | undefined, name: string | null): boolean {
  if (key?.sandbox) return name === null || matchesAny(key.hosts ?? [], name);
  return !key?.hosts || matchesAny(key.hosts, name ?? LOCAL);
}

/** The session for a caller of the unprefixed /mcp that names none. */
export function defaultSession(key: Pick<Key, 'sessions' | 'subtree'> | undefined, name = 'main'): string {
  if (key?.subtree) return key.subtree.root;
  const [first = ''] = key?.sessions ?? [];
  return maySeeSession(key, name) ? name : first.replaceAll('*', name).replaceAll('?', '1');
}

/** The same under /v2, where each key has its own. No key's name has an `@`. */
export function ownSession(key: Pick<Key, 'sessions' | 'name' | 'subtree'> | undefined): string {
  if (key?.subtree) return key.subtree.root;
  const patterns = key?.sessions?.toSorted((a, b) => Number(b.includes('*')) - Number(a.includes('*'))) ?? null;
  return key ? defaultSession({ sessions: patterns }, /^main$/i.test(key.name) ? `${key.name}@key` : key.name) : 'main';
}

export function matchesAny(patterns: string[], name: string): boolean {
  return patterns.some((pattern) => matches([...pattern], [...name]));
}

/** `*` is any run of characters and `?` any one. All else is itself, as the brackets in a session's name must be. */
function matches(pattern: string[], name: string[]): boolean {
  // For each length, whether the pattern so far matches that much of the name.
  let reached = [true, ...name.map(() => false)];
  for (const character of pattern) {
    const first = reached.indexOf(true);
    if (first < 0) return false;
    reached = reached.map((_, length, before) =>
      character === '*'
        ? length >= first
        : !!before[length - 1] && (character === '?' || character === name[length - 1]),
    );
  }
  return reached.at(-1) === true;
}
