import { readlinkSync, symlinkSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import * as z from 'zod';
import { makeFolder, parseJson, readText, replaceFile } from '../../../base/files.js';
import { unavailable } from '../sandbox-errors.js';
import { contains, resolved } from '../sandbox-rules.js';
import { findRepositories, gitFiles, isHidden, look, taskFiles } from './protected-files.js';
import type { SetAside, SetAsideFiles } from './set-aside.js';

/** No owner makes these, so they are never taken for theirs. */
const NEVER_THE_OWNERS = /\/(HEAD|\.git\/commondir)$/;

const stateSchema = z.object({
  version: z.literal(1),
  /** The protected paths that exist. A link has its target, and anything else is empty. */
  known: z.record(z.string(), z.string()),
  /** The paths that the last check looked at, whether or not they existed. */
  watched: z.array(z.string()),
  /** By git directory: whether it is protected. One that the sandbox has made is not. */
  repositories: z.record(z.string(), z.boolean()),
});

type State = z.infer<typeof stateSchema>;

export interface ProtectionParts {
  directory: string;
  statePath: string;
  aside: SetAsideFiles;
  env: Record<string, string>;
  /** Whether the key has a command, a change to files or a terminal's program at work. */
  isBusy(): Promise<boolean>;
  onSetAside(files: SetAside[]): void;
  /** Makes these read-only in each of the key's running sandboxes. */
  mount(paths: string[]): Promise<void>;
}

/**
 * `--protect`. A file that exists is mounted read-only. One that does not cannot be, short of leaving an empty one in
 * the project. So if it appears while the key is at work it is moved out, and otherwise it is the owner's.
 */
export class Protection {
  #state: State | undefined;
  #paths: string[] = [];
  /** The repositories and their configurations, as they were when `#paths` was listed. */
  #listed = '';
  /** The paths as they were when they were last mounted. */
  #mounted = '';

  readonly #trustedAs = new Map<string, string>();
  #queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly parts: ProtectionParts) {}

  /** `quick` does not look for new repositories, and `mount` is for a sandbox that has just started. */
  check(how: 'quick' | 'full' | 'mount'): Promise<void> {
    const checked = this.#queue.then(() => this.#check(how));
    this.#queue = checked.catch(() => {});
    return checked;
  }

  async #check(how: 'quick' | 'full' | 'mount'): Promise<void> {
    const { statePath, isBusy, mount } = this.parts;
    // Asked at every check, since it notes which terminals are at work.
    const atWork = await isBusy();
    if (how === 'quick' && this.#stamp() === this.#mounted) return;
    this.#state ??= stateSchema.safeParse(parseJson(readText(statePath))).data;
    const [before, first] = [JSON.stringify(this.#state), !this.#state];
    this.#state ??= { version: 1, known: {}, watched: [], repositories: {} };
    // Taken for gone, it would lose its protection.
    const hidden = Object.keys(this.#state.known).find(isHidden);
    if (hidden)
      throw unavailable(`${hidden} cannot be protected, since a folder above it is closed. Open that with chmod`);
    const busy = !first && atWork;
    await this.#list(this.#state, busy);
    this.#sortOut(this.#state, first ? 'first' : busy ? 'busy' : 'idle');
    if (JSON.stringify(this.#state) !== before) {
      makeFolder(dirname(statePath));
      replaceFile(statePath, JSON.stringify(this.#state));
    }
    const stamp = this.#stamp();
    if (stamp === this.#mounted && how !== 'mount') return;
    this.#mounted = '';
    await mount(Object.entries(this.#state.known).flatMap(([path, link]) => (link ? [] : path)));
    this.#mounted = stamp;
  }

  async #list(state: State, busy: boolean): Promise<void> {
    const { directory, env } = this.parts;
    // One that is protected stays so, also if the sandbox buries it under more folders than are searched.
    const found = [...new Set([...findRepositories(directory), ...Object.keys(state.repositories).filter(look)])];
    state.repositories = Object.fromEntries(found.map((path) => [path, state.repositories[path] ?? !busy]));
    const guarded = found.filter((path) => state.repositories[path]);
    const listed = stampOf(guarded.flatMap((path) => [join(path, 'config'), join(path, 'hooks')]));
    if (listed === this.#listed && this.#paths.length > 0) return;
    const paths = taskFiles(directory);
    for (const repository of guarded) paths.push(...(await gitFiles(repository, directory, env)));
    // Each by its own name and by where it leads, so that nothing is moved or mounted through a link.
    const real = paths.flatMap((path) => [join(resolved(dirname(path)), basename(path)), resolved(path)]);
    this.#paths = [...new Set(real)].filter((path) => path !== directory && contains(directory, path));
    this.#listed = listed;
  }

  /** Takes what is new for the owner's, or sets it aside. */
  #sortOut(state: State, when: 'first' | 'busy' | 'idle'): void {
    const { aside } = this.parts;
    const known: State['known'] = {};
    const moved: SetAside[] = [];
    for (const path of this.#paths) {
      const [found, before] = [look(path), state.known[path]];
      if (!found || resolved(dirname(path)) !== dirname(path)) continue;
      const link = found.isSymbolicLink() ? readlinkSync(path) : '';
      // What a repository's configuration newly names was put there by the owner, who alone can change that.
      const wasWatched = state.watched.includes(path);
      const isSuspect = when === 'busy' || (when === 'idle' && NEVER_THE_OWNERS.test(path));
      if (link !== before && wasWatched && isSuspect && !aside.isTrusted(path)) {
        moved.push(aside.move(path));
        if (before) symlinkSync(before, path);
        if (before) known[path] = before;
        continue;
      }
      known[path] = link;
      const stamp = stampOf([path]);
      // git's own files never come and go with a branch.
      if (stamp !== this.#trustedAs.get(path) && !path.includes('/.git/')) aside.trust(path);
      this.#trustedAs.set(path, stamp);
    }
    [state.known, state.watched] = [known, this.#paths];
    if (moved.length > 0) this.parts.onSetAside(moved);
  }

  #stamp(): string {
    return stampOf([this.parts.directory, ...this.#paths]);
  }
}

function stampOf(paths: string[]): string {
  return paths
    .map((path) => {
      const found = look(path);
      return `${path} ${found?.ino} ${found?.ctimeMs}`;
    })
    .join('\n');
}
