import { rmSync } from 'node:fs';
import type { LinkedHost } from '../../hosts/link/linked-host.js';
import { readShellRecords } from '../../shell/linked/shell-record.js';
import type { Services } from '../services.js';

/** For a host that the owner has removed: stops what runs there while the link lasts, and lets go of it. */
export async function endHostWork(
  { sessions, commands, terminals, places, data }: Services,
  host: LinkedHost,
): Promise<void> {
  const stopping = sessions.all().flatMap((session) => [
    ...commands.runs.runningIn(session).flatMap((ticket) => {
      const run = commands.runs.find(session, ticket);
      return run?.host === host ? run.stop('cancelled') : [];
    }),
    ...terminals.liveIn(session).flatMap((live) => (live.host === host ? live.close('closed') : [])),
  ]);
  await Promise.allSettled(stopping);
  await host.close();
  if (places.list.find(host.name ?? '')) return;
  for (const { path, record } of readShellRecords(data.linkedShells)) {
    if ('host' in record.origin && record.origin.host === host.name) rmSync(path, { force: true });
  }
}
