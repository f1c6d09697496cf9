import { posix } from 'node:path';
import type { Invocation } from '../bash/effects.js';
import { parseFind } from '../bash/find.js';
import { parseOptions } from '../bash/options.js';
import { resolvePath } from '../bash/scope.js';
import { baseName, UNKNOWN, type Word } from '../bash/word.js';
import { oneLine } from '../decisions.js';
import type { Decision } from '../policy.js';

const SYSTEM_FOLDERS = [
  ...['bin', 'boot', 'dev', 'etc', 'lib', 'lib32', 'lib64', 'opt', 'proc', 'sbin', 'sys', 'usr', 'var'],
  ...['Applications', 'Library', 'System', 'private'],
].map((name) => `/${name}`);
const HOME_FOLDER = /^\/(?:root|(?:home|Users)(?:\/[^/*?[]+)?)$/;
const TEMPORARY = /^(?:\/private)?\/(?:tmp|var\/tmp|var\/folders)(?:\/|$)/;
const EVERY_NAME = /^(?:\*+|\?\*|\.\*|\.\[[!^]\.\]\*|\.\?\?\*)$/;

/** The denial, if a program would empty or ruin the root folder, a home folder or a system folder. */
export function wipe(invocation: Invocation, home: string | undefined): Decision | undefined {
  const { name, args, cwd } = invocation;
  if (name === 'chmod' || name === 'chown' || name === 'chgrp') {
    const { has, operands } = parseOptions(args, '--reference', { anywhere: true });
    const ruins = has('-R', '--recursive') && operands.some((word) => folderOf(word, cwd) === '/');
    return ruins ? deny('root-permissions', 'it changes the owner or mode of every file on the machine') : undefined;
  }
  const unprotected = args.some(({ text }) => text === '--no-preserve-root');
  for (const target of deletedBy(invocation)) {
    const folder = folderOf(target, cwd);
    if (folder === undefined) {
      if (unprotected) return deny('wipe-root', 'it may delete all of /');
    } else if (folder === '/') {
      return deny('wipe-root', 'it deletes everything under /');
    } else if (SYSTEM_FOLDERS.some((system) => names(target, folder, system))) {
      return deny('wipe-system', `it deletes the system folder ${oneLine(folder)}`);
    } else if (HOME_FOLDER.test(folder) || holdsHome(folder, home)) {
      return deny('wipe-home', 'it deletes a whole home folder');
    }
  }
  return undefined;
}

/** `rm -r`, however the option is spelt. */
export function removesRecursively(args: Word[]): boolean {
  const { given } = parseOptions(args, '', { anywhere: true });
  return given.some(([option]) => /^-r$/i.test(option) || (option.length > 2 && '--recursive'.startsWith(option)));
}

function deletedBy({ name, args }: Invocation): Word[] {
  if (name === 'rm') return removesRecursively(args) ? parseOptions(args, '', { anywhere: true }).operands : [];
  if (name === 'rsync') return mirroredOnto(args);
  if (name !== 'find') return [];
  const { roots, actions } = parseFind(args);
  const deletesAll = actions.some(
    ({ argv, takesAll }) => takesAll && (!argv || (runsRm(argv) && argv.some(({ text }) => text === '{}'))),
  );
  return deletesAll ? roots : [];
}

function runsRm(argv: Word[]): boolean {
  const [first, second] = argv.slice(0, 2).map(baseName);
  return first === 'rm' || (second === 'rm' && ['sudo', 'doas', 'env', 'busybox'].includes(first ?? ''));
}

function mirroredOnto(args: Word[]): Word[] {
  const valued = '-e -f --rsh --filter --exclude --include --exclude-from --include-from --files-from --log-file';
  const { has, operands } = parseOptions(args, valued, { anywhere: true });
  if (!args.some(({ text }) => /^--del(?:ete|$)/.test(text)) || has('-n', '--dry-run')) return [];
  // Without a final slash, the source becomes a folder of its own in the destination.
  return operands.slice(0, -1).some(({ text }) => /(?:\/\.?|^\.)$/.test(text)) ? operands.slice(-1) : [];
}

/** The folder that a word names, or all of whose contents it names. */
function folderOf(word: Word, cwd: string): string | undefined {
  if (word.text === '') return '';
  const path = resolvePath(word.text, cwd);
  if (path.includes(UNKNOWN)) return undefined;
  const segments = path.split('/');
  while (word.glob && EVERY_NAME.test(segments.at(-1) ?? '')) segments.pop();
  return segments.join('/') || '/';
}

function names(word: Word, folder: string, candidate: string): boolean {
  return folder === candidate || (word.glob && /^\/\w+\*$/.test(folder) && candidate.startsWith(folder.slice(0, -1)));
}

function holdsHome(folder: string, home: string | undefined): boolean {
  if (!home || !folder) return false;
  const normal = posix.resolve('/', home);
  // A throwaway home must not stop anyone from clearing the temporary folder.
  return folder === normal || (normal.startsWith(`${folder}/`) && !TEMPORARY.test(folder));
}

function deny(rule: string, reason: string): Decision {
  return { decision: 'deny', rule: `guard: ${rule}`, reason };
}
