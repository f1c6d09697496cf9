import { resolve } from 'node:path';
import { addKey, type Grant, hasExpired, KEY_NAME, listKeys, readKey, revokeKey } from '../access/key-files.js';
import { KeyRing } from '../access/key-ring.js';
import { postEntry } from '../audit/audit-files.js';
import type { Settings } from '../config/settings.js';
import { GatewayError, quoted, StartupError } from '../errors.js';
import type { Confinement } from '../hosts/place.js';
import { contains, directoryProblem, guardedBy, resolved } from '../hosts/sandbox/sandbox-rules.js';
import { checkPolicy } from '../policy/check-policy.js';
import { isPreset } from '../policy/policy.js';
import type { DataFolder } from '../storage/data-folder.js';
import { type Flags, single } from './flags.js';
import { ownGateway, ownPlaces, printTable } from './owner.js';

const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

export async function add(name: string, flags: Flags): Promise<void> {
  if (!KEY_NAME.test(name) || name.toLowerCase() === 'owner') {
    throw new StartupError(
      `${quoted(name)} cannot name a key. Use up to 64 letters, digits and ._-, starting with a letter or digit, and not "owner".`,
    );
  }
  const role = single(flags, 'role') ?? 'agent';
  if (role !== 'agent' && role !== 'viewer')
    throw new StartupError(`--role is ${quoted(role)}. It must be agent or viewer.`);
  const [folder, given, expires] = ['sandbox', 'policy', 'expires'].map((flag) => single(flags, flag));
  if (flags.network && !folder)
    throw new StartupError('--network goes with --sandbox. A key without one has the network.');
  const lifetime = expires === undefined ? undefined : lifetimeOf(expires);
  const policy = given === undefined ? null : isPreset(given) ? given : resolve(given);
  const sandbox = folder === undefined ? null : { directory: resolved(resolve(folder)), network: !!flags.network };
  const limits = { sessions: patternsOf(flags, 'sessions'), hosts: patternsOf(flags, 'hosts') };

  const { settings, data } = await ownGateway();
  const keys = new KeyRing(data.keys).all();
  if (policy) await checkPolicy(policy, '--policy');
  const writer = policy && keys.find((key) => key.sandbox && contains(key.sandbox.directory, resolved(policy)));
  if (writer && !isPreset(policy))
    throw new StartupError(`--policy is in the sandbox of the key ${writer.name}, which could change it.`);
  if (sandbox)
    await checkSandbox(
      sandbox,
      settings,
      data,
      [policy, ...keys.map((key) => key.policy)].flatMap((each) => each ?? []),
    );

  const expires_at = lifetime === undefined ? null : new Date(Date.now() + lifetime).toISOString();
  const grant: Grant = { name, role, ...limits, expires_at, policy, sandbox };
  const secret = addKey(data.keys, grant);
  if (!secret) throw new StartupError(`There is a key ${name} already. Choose another name, or revoke that one first.`);
  postEntry(data.audit, { key: 'owner', door: 'cli', operation: 'key_add', decision: 'allow', ...grant });
  console.log(secret);
}

export async function list(): Promise<void> {
  const { settings, data } = await ownGateway();
  const rows = listKeys(data.keys).names.map((name) => {
    const key = readKey(data.keys, name);
    if (!key) return [name, '(its file is damaged, so it is refused)'];
    const { role, sessions, hosts, expires_at, policy, sandbox } = key;
    return [
      name,
      role,
      sessions?.join(',') ?? '*',
      hosts?.join(',') ?? (sandbox ? '-' : '*'),
      expires_at ? `${expires_at.replace(/\.\d+/, '')}${hasExpired(key) ? ' (expired)' : ''}` : 'never',
      policy ?? `${settings.POLICY} (POLICY)`,
      sandbox ? `${sandbox.directory}${sandbox.network ? ' (network)' : ''}` : '-',
    ];
  });
  if (rows.length === 0) console.log('There are no keys beside HASH. `shellgate key add NAME` makes one.');
  else printTable([['NAME', 'ROLE', 'SESSIONS', 'HOSTS', 'EXPIRES', 'POLICY', 'SANDBOX'], ...rows]);
}

export async function revoke(name: string): Promise<void> {
  const { data } = await ownGateway();
  if (!revokeKey(data.keys, name))
    throw new StartupError(`There is no key ${quoted(name)}. \`shellgate key list\` shows them.`);
  postEntry(data.audit, { key: 'owner', door: 'cli', operation: 'key_revoke', decision: 'allow', name });
  console.log(`Revoked ${name}. The gateway ends its work now, or when it next starts.`);
}

function lifetimeOf(text: string): number {
  const [, amount, unit = ''] = /^(\d{1,9}(?:\.\d+)?) ?([smhdw])$/.exec(text.trim()) ?? [];
  const seconds = Number(amount) * (UNIT_SECONDS[unit] ?? 0);
  if (seconds > 0 && seconds < 100 * 365 * 86_400) return seconds * 1000;
  throw new StartupError(`--expires is ${quoted(text)}. It must be a time such as 90s, 30m, 12h, 7d or 2w.`);
}

function patternsOf(flags: Flags, name: string): string[] | null {
  const patterns = flags[name]?.flatMap((value) => value.split(',')).map((pattern) => pattern.trim());
  if (!patterns?.some((pattern) => !pattern || /[[\]{}!/\\]/.test(pattern))) return patterns ?? null;
  throw new StartupError(`--${name} takes names with * and ?, separated by commas, and no other wildcard.`);
}

/** Starts the sandbox once, so that a key that cannot work is never handed out. */
async function checkSandbox(
  sandbox: Confinement,
  settings: Settings,
  data: DataFolder,
  policies: string[],
): Promise<void> {
  const places = ownPlaces({ settings, data }, policies);
  const problem = directoryProblem(
    sandbox.directory,
    guardedBy(settings, process.cwd(), policies, places.local.files.home),
  );
  if (problem)
    throw new StartupError(`--sandbox ${sandbox.directory} cannot be used: ${problem}. Choose another folder.`);
  const keyId = `trial${process.pid}`;
  try {
    await (await places.hostAt({ keyId, confinement: sandbox })).reach();
  } catch (error) {
    if (!(error instanceof GatewayError)) throw error;
    throw new StartupError(`${error.message}. No key was made. It needs Linux, with bubblewrap and user namespaces.`);
  } finally {
    await places.endSandbox(keyId);
  }
}
