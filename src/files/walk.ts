import { basename, dirname, join } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import picomatch from 'picomatch';
import type { DirectoryEntry, HostFiles } from '../hosts/host-files.js';
import { readSmallText } from './small-text.js';

export interface WalkOptions {
  depth: number;
  /** Without a slash it is matched against names, and with one against paths from the root. */
  glob: string | undefined;
  /** Takes what git ignores too. */
  ignored: boolean;
  stopped(): boolean;
  onUnreadable(path: string): void;
}

export interface Found extends DirectoryEntry {
  /** From the root of the walk. */
  path: string;
}

/** An ignore file's rules, and the folder from which they count. */
interface Rules {
  folder: string;
  rules: Ignore;
}

/** What is under `root`, by name, as git would see it. Links are listed and not followed. */
export async function* walk(files: HostFiles, root: string, options: WalkOptions): AsyncGenerator<Found> {
  const { glob } = options;
  const matches = glob ? picomatch(glob.replace(/^\.\//, ''), { dot: true }) : () => true;
  const real = await files.realPath(root);

  async function* visit(relative: string, depth: number, above: Rules[]): AsyncGenerator<Found> {
    const folder = join(real, relative);
    const entries = await files.list(folder).catch((error) => {
      if (relative === '') throw error;
      options.onUnreadable(relative);
      return [];
    });
    const has = (wanted: string) => entries.some(({ name }) => name === wanted);
    // A repository inside another has rules of its own.
    const inherited = has('.git') ? await readRules(files, folder, '.git/info/exclude') : above;
    const rules = options.ignored
      ? []
      : [...inherited, ...(has('.gitignore') ? await readRules(files, folder, '.gitignore') : [])];
    for (const entry of entries) {
      if (options.stopped()) return;
      const path = join(relative, entry.name);
      const isDirectory = entry.kind === 'directory';
      if (!options.ignored && (entry.name === '.git' || isIgnored(rules, join(real, path), isDirectory))) continue;
      if (matches(glob?.includes('/') ? path : entry.name)) yield { ...entry, path };
      if (isDirectory && depth > 1) yield* visit(path, depth - 1, rules);
    }
  }
  yield* visit('', options.depth, options.ignored ? [] : await rulesAbove(files, real));
}

/** Those of the repository that `root` is in. A folder that is ignored itself was asked for, so none count for it. */
async function rulesAbove(files: HostFiles, root: string): Promise<Rules[]> {
  const rules: Rules[] = [];
  for (let folder = root; folder !== dirname(folder); ) {
    folder = dirname(folder);
    rules.unshift(...(await readRules(files, folder, '.gitignore')));
    if (!(await files.stat(join(folder, '.git')).catch(() => undefined))) continue;
    rules.unshift(...(await readRules(files, folder, '.git/info/exclude')));
    return basename(root) === '.git' || isIgnored(rules, root, true) ? [] : rules;
  }
  return [];
}

async function readRules(files: HostFiles, folder: string, name: string): Promise<Rules[]> {
  const text = await readSmallText(files, join(folder, name));
  return text ? [{ folder, rules: ignore({ ignorecase: false, allowRelativePaths: true }).add(text) }] : [];
}

/** The deepest file that says anything decides. */
function isIgnored(all: Rules[], path: string, isDirectory: boolean): boolean {
  for (const { folder, rules } of all.toReversed()) {
    const { ignored, unignored } = rules.test(path.slice(folder.length).replace(/^\//, '') + (isDirectory ? '/' : ''));
    if (ignored || unignored) return ignored;
  }
  return false;
}
