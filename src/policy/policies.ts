import { statSync } from 'node:fs';
import { GUARD, OPEN } from './light-presets.js';
import { isPreset, type Policy, PolicyError, type Preset } from './policy.js';

/** Finds policies by name or path. Only `open` and `guard` are loaded up front. */
export class Policies {
  readonly #files = new Map<string, { version: string; policy: Promise<Policy> }>();

  /** Takes a preset's name or an absolute path. A file that has gone bad is refused, whatever it held before. */
  async get(reference: string): Promise<Policy> {
    if (isPreset(reference)) return preset(reference);
    const version = versionOf(reference);
    const cached = this.#files.get(reference);
    if (cached?.version === version) return cached.policy;

    const policy = import('./rules/policy-file.js').then(({ readPolicyFile }) => readPolicyFile(reference));
    this.#files.set(reference, { version, policy });
    // A failure to read may pass without the file changing.
    policy.catch(() => this.#files.delete(reference));
    return policy;
  }
}

async function preset(name: Preset): Promise<Policy> {
  if (name === 'strict') return (await import('./rules/ruled-policy.js')).STRICT;
  return name === 'open' ? OPEN : GUARD;
}

function versionOf(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const problem = code === 'ENOENT' ? 'there is no such file' : `the file cannot be read (${code})`;
    throw new PolicyError(`${path}: ${problem}. A policy is open, guard, strict, or the path of a JSON or YAML file.`);
  }
}
