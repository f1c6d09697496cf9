import { hasExpired, listKeys, readKey, revokeKey } from '../access/key-files.js';
import { quoted, StartupError } from '../base/errors.js';
import { sandboxExtras } from '../base/sandbox-summary.js';
import { createKey } from '../operations/console/create-key.js';
import { visible } from '../output/invisible.js';
import { type Flags, single } from './flags.js';
import { ownGateway, ownPlaces, postToAudit, printTable } from './owner.js';
import { wallsIn } from './sandbox-flags.js';

export async function add(name: string, flags: Flags): Promise<void> {
  const [role, expires, policy, sandbox] = ['role', 'expires', 'policy', 'sandbox'].map((flag) => single(flags, flag));
  const { sessions, hosts, network, protect } = flags;
  const options = {
    name,
    role,
    expires,
    policy,
    sessions,
    hosts,
    sandbox,
    network: !!network,
    protect: !!protect,
    ...wallsIn(flags),
  };
  const gateway = await ownGateway();
  const { secret, grant, advice } = await createKey(options, gateway.data.keys, ownPlaces(gateway));
  postToAudit(gateway.data, 'key_add', grant);
  for (const line of advice) console.error(visible(line));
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
      sandbox ? [sandbox.directory, ...sandboxExtras(sandbox).map((extra) => `(${extra})`)].join(' ') : '-',
    ];
  });
  if (rows.length === 0) console.log('There are no keys beside HASH. `shellgate key add NAME` makes one.');
  else printTable([['NAME', 'ROLE', 'SESSIONS', 'HOSTS', 'EXPIRES', 'POLICY', 'SANDBOX'], ...rows]);
}

export async function revoke(name: string): Promise<void> {
  const { data } = await ownGateway();
  if (!revokeKey(data.keys, name))
    throw new StartupError(`There is no key ${quoted(name)}. \`shellgate key list\` shows them.`);
  postToAudit(data, 'key_revoke', { name });
  console.log(`Revoked ${name}. The gateway ends its work now, or when it next starts.`);
}
