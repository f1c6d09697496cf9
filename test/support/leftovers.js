import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Those of `names` that may still have a process. Hosts and sandboxes in tests are on this machine, so theirs count. */
export function sessionsWithProcesses(sessionsFolder, names) {
  if (!existsSync('/proc/self/limits')) return names;
  const live = readdirSync('/proc').flatMap((entry) => (/^\d+$/.test(entry) && tagOn(entry)) || []);
  const isLive = (prefix) => live.some((tag) => tag.startsWith(prefix));
  return names.filter((name) => tagPrefixes(sessionsFolder, name)?.some(isLive) ?? true);
}

/** The ids of the processes that hold this sessions folder's terminals. */
export function holdersOf(sessionsFolder) {
  const ending = `/holder/main.js ${sessionsFolder}/.shellgate/terminals`;
  const lines = execFileSync('ps', ['-A', '-ww', '-o', 'pid=,args='], { encoding: 'utf8' }).split('\n');
  return lines.flatMap((line) => (line.endsWith(ending) ? Number.parseInt(line, 10) : []));
}

/** Gives nothing for a record that is damaged, or that an earlier release wrote. */
function tagPrefixes(sessionsFolder, name) {
  try {
    const { tags } = JSON.parse(
      readFileSync(join(sessionsFolder, '.shellgate/sessions', name, 'session.json'), 'utf8'),
    );
    return Array.isArray(tags) ? tags : undefined;
  } catch {
    return undefined;
  }
}

function tagOn(pid) {
  try {
    const limit = /^Max file locks +(\d+) /m.exec(readFileSync(`/proc/${pid}/limits`, 'latin1'));
    return (limit ?? /(?:^|\0)SHELLGATE_TAG=(\d+)/.exec(readFileSync(`/proc/${pid}/environ`, 'latin1')))?.[1];
  } catch {
    // The process has ended, or is another user's.
    return undefined;
  }
}
