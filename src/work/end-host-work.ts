import { rmSync } from 'node:fs';
import type { Services } from '../app/assemble.js';
import type { RemoteHost } from '../hosts/connection/remote-host.js';
import { readShellRecords } from '../runners/shell/remote/shell-record.js';

/** For a host that the owner has removed: stops what runs there while the link lasts, and lets go of it. */
export async function endHostWork(
  { sessions, commands, terminals, places, data }: Services,
  host: RemoteHost,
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
  for (const { path, record } of readShellRecords(data.remoteShells)) {
    if ('host' in record.origin && record.origin.host === host.name) rmSync(path, { force: true });
  }
}
