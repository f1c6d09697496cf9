import { resolve } from 'node:path';
import { addKey, type Grant, KEY_NAME } from '../../access/key-files.js';
import { KeyRing } from '../../access/key-ring.js';
import type { SandboxConfig } from '../../access/sandbox-config.js';
import { secondsOf } from '../../base/duration.js';
import { quoted, StartupError } from '../../base/errors.js';
import { expandHome } from '../../base/home-path.js';
import type { Places } from '../../hosts/places.js';
import { contains, directoryProblem, readProblem, resolved } from '../../hosts/sandbox/sandbox-rules.js';
import { trySandbox } from '../../hosts/try-sandbox.js';
import { checkPolicy } from '../../policy/check-policy.js';
import { isPreset } from '../../policy/policy.js';
import { adviseOn } from './sandbox-advice.js';
import type { SandboxOptions } from './sandbox-options.js';
import { sandboxOf } from './sandbox-options.js';

/** A key's limits as the owner wrote them, on the command line or in the console. */
export interface KeyOptions extends SandboxOptions {
  name: string;
  role?: string | undefined;
  sessions?: string[] | undefined;
  hosts?: string[] | undefined;
  expires?: string | undefined;
  policy?: string | undefined;
}

/** Checks the options, and makes the key. `folder` holds the keys. */
export async function createKey(
  options: KeyOptions,
  folder: string,
  places: Places,
): Promise<{ secret: string; grant: Grant; advice: string[] }> {
  const { name, role = 'agent' } = options;
  if (!KEY_NAME.test(name) || name.toLowerCase() === 'owner') {
    throw new StartupError(
      `${quoted(name)} cannot name a key. Use up to 64 letters, digits and ._-, starting with a letter or digit, and not "owner".`,
    );
  }
  if (role !== 'agent' && role !== 'viewer')
    throw new StartupError(`--role is ${quoted(role)}. It must be agent or viewer.`);

  const lifetime = options.expires === undefined ? undefined : secondsOf(options.expires, '--expires') * 1000;
  const path = (given: string) => resolve(places.cwd, expandHome(given, places.local.files.home));
  const policy =
    options.policy === undefined
      ? null
      : isPreset(options.policy.toLowerCase())
        ? options.policy.toLowerCase()
        : path(options.policy);
  const ownersPath = places.ownersPath;
  const sandbox = sandboxOf(options, path, ownersPath);
  const limits = { sessions: patternsOf(options.sessions, 'sessions'), hosts: patternsOf(options.hosts, 'hosts') };

  if (policy && !isPreset(policy)) {
    await checkPolicy(policy, '--policy');
    const writer = new KeyRing(folder)
      .all()
      .find((key) => key.sandbox && contains(key.sandbox.directory, resolved(policy)));
    if (writer) throw new StartupError(`--policy is in the sandbox of the key ${writer.name}, which could change it.`);
  }
  if (sandbox) await checkSandbox(sandbox, policy, places);

  const expires_at = lifetime === undefined ? null : new Date(Date.now() + lifetime).toISOString();
  const grant: Grant = { name, role, ...limits, expires_at, policy, sandbox };
  const secret = addKey(folder, grant);
  if (!secret) throw new StartupError(`There is a key ${name} already. Choose another name, or revoke that one first.`);
  return { secret, grant, advice: sandbox ? adviseOn(sandbox, ownersPath) : [] };
}

function patternsOf(values: string[] | undefined, name: string): string[] | null {
  const patterns = values?.flatMap((value) => value.split(',')).map((pattern) => pattern.trim());
  if (!patterns?.some((pattern) => !pattern || /[[\]{}!/\\]/.test(pattern))) return patterns ?? null;
  throw new StartupError(`--${name} takes names with * and ?, separated by commas, and no other wildcard.`);
}

async function checkSandbox(sandbox: SandboxConfig, policy: string | null, places: Places): Promise<void> {
  const guarded = await places.guarded(policy);
  const problem = directoryProblem(sandbox.directory, guarded);
  if (problem)
    throw new StartupError(`--sandbox ${sandbox.directory} cannot be used: ${problem}. Choose another folder.`);
  for (const folder of sandbox.read ?? []) {
    const unreadable = readProblem(folder, sandbox.directory, guarded);
    if (unreadable) throw new StartupError(`--read ${folder} cannot be used: ${unreadable}.`);
  }
  // A key that cannot work is never handed out.
  const failure = await trySandbox(places, sandbox);
  if (failure) throw new StartupError(`${failure} No key was made.`);
}
