import { quoted, StartupError } from '../base/errors.js';
import { shellWord } from '../base/shell-words.js';
import { type HostSpec, readHostFile } from '../hosts/ssh/saved-hosts.js';
import { orDamage } from '../store/records.js';
import { ownGateway, ownPlaces, postToAudit, printTable } from './owner.js';

export async function list(): Promise<void> {
  const hosts = ownPlaces(await ownGateway()).list;
  const rows = hosts.names().map((name) => {
    const spec = orDamage(() => hosts.find(name));
    if (!spec || spec instanceof Error) return [name, '(its file is damaged, so it is refused)'];
    const stored = (['password', 'sudo-password'] as const).filter((file) => readHostFile(spec, file));
    return [name, destinationOf(spec), stored.join(', ') || '-'];
  });
  if (rows.length === 0)
    console.log('There are no hosts. `shellgate host add` saves one, and HOSTS lists ssh aliases.');
  else printTable([['NAME', 'DESTINATION', 'STORED'], ...rows]);
}

export async function remove(name: string): Promise<void> {
  const gateway = await ownGateway();
  const hosts = ownPlaces(gateway).list;
  if (!hosts.remove(name)) {
    const why = hosts.find(name)
      ? 'It is in HOSTS: take it out there, and restart.'
      : '`shellgate host list` shows them.';
    throw new StartupError(`There is no saved host ${quoted(name)}. ${why}`);
  }
  postToAudit(gateway.data, 'host_remove', { name });
  console.log(`Removed ${name}.`);
}

function destinationOf({ via, folder }: HostSpec): string {
  if (via.kind === 'command') return via.command.map(shellWord).join(' ');
  if (!folder) return 'an ssh alias, from HOSTS';
  const { user, address, port, jump } = via;
  return `${user ? `${user}@` : ''}${address.includes(':') ? `[${address}]` : address}${port ? `:${port}` : ''}${jump ? ` through ${jump}` : ''}`;
}
