import picomatch from 'picomatch';
import { SOME_HOME } from '../bash/scope.js';
import { UNKNOWN } from '../bash/word.js';
import type { Match } from './rule.js';

// No system opens a longer path.
const MAX_PATH_CHARS = 4096;

/** A glob covers what it names and all below it. One that starts with neither `/` nor `~` matches in any folder. */
export function pathMatcher(globs: string[]): (path: string, home: string | undefined) => Match {
  const matchers = globs.map(compile);
  return (path, home) => {
    const results = matchers.map((match) => match(path, (home || SOME_HOME).replace(/\/$/, '')));
    if (results.includes('yes')) return 'yes';
    return results.includes('maybe') ? 'maybe' : 'no';
  };
}

function compile(glob: string): (path: string, home: string) => Match {
  const inHome = /^~(?:\/|$)/.test(glob);
  const rooted = inHome ? glob.slice(1) : glob.startsWith('/') ? glob : `/**/${glob.replace(/^\.\//, '')}`;
  // Both sides get a first segment, because picomatch is uneven about a leading slash.
  const pattern = `_${rooted.replace(/\/$/, '')}`;
  const matches = picomatch([pattern, `${pattern}/**`], { dot: true, flags: 's' });
  const [fixed = ''] = pattern.slice(1).split(/[*?[{(]/, 1);

  return (path, home) => {
    const base = inHome ? home : '';
    const unknownAt = path.length > MAX_PATH_CHARS ? 0 : path.indexOf(UNKNOWN);
    if (unknownAt === -1) return path.startsWith(`${base}/`) && matches(`_${path.slice(base.length)}`) ? 'yes' : 'no';
    const known = path.slice(0, unknownAt).split(/[*?[]/, 1)[0] ?? '';
    return known.startsWith(base + fixed) || (base + fixed).startsWith(known) ? 'maybe' : 'no';
  };
}
