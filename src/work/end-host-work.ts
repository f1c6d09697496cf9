import type { RemoteHost } from '../hosts/connection/remote-host.js';
import { readShellRecords } from '../runners/shell/remote/shell-record.js';
import type { DataFolder } from '../store/data-folder.js';
import type { StopParts } from './stopping.js';

/** For a host that the owner has removed: stops what runs there while the connection lasts, and lets go of it. */
export async function endHostWork(parts: StopParts & { data: DataFolder }, host: RemoteHost): Promise<void> {
  const { sessions, tracker, terminals, places, data } = parts;
  const live = (await sessions.all()).flatMap((session) => terminals.liveIn(session));
  await Promise.allSettled([
    ...tracker.all.flatMap((ticket) => (ticket.handle?.host === host ? ticket.stop('cancelled') : [])),
    ...live.flatMap((terminal) => (terminal.host === host ? terminal.close('closed') : [])),
  ]);
  await host.close();
  if (places.list.find(host.name ?? '')) return;
  for (const { file, record } of readShellRecords(data.remoteShells)) {
    if ('host' in record.origin && record.origin.host === host.name) file.remove();
  }
}
