import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { namesIn } from '../base/files.js';
import type { Places } from '../hosts/places.js';
import type { JobLabel } from '../runners/shell/job-file.js';
import { LocalShell } from '../runners/shell/local/local-shell.js';
import { ShellFolder } from '../runners/shell/local/shell-folder.js';
import type { Shell } from '../runners/shell/shell.js';
import type { Run } from '../runners/shell/shell-run.js';
import type { DataFolder } from '../store/data-folder.js';
import type { SessionStore } from '../store/sessions/session-store.js';
import type { RunTracker } from './tracker.js';

interface Parts {
  runs: RunTracker;
  sessions: SessionStore;
  places: Places;
  data: DataFolder;
  logger: Logger;
}

/** Picks up the commands of an earlier gateway. Local ones that ended meanwhile have their results when this resolves. */
export async function recoverCommands(parts: Parts): Promise<void> {
  const { places, data, logger } = parts;
  const settling: Promise<void>[] = [];
  for (const name of readdirSync(data.shells)) {
    const folder = new ShellFolder(join(data.shells, name));
    try {
      const label = folder.readLabel();
      const run = label && follow(parts, label, () => LocalShell.adopt(places.local, folder, label.job));
      if (!run) folder.remove();
      else if (run.settling) settling.push(run.ended);
    } catch (err) {
      logger.error({ err, shell: name }, 'a command could not be picked up');
    }
  }
  if (namesIn(data.remoteShells).length > 0) await recoverRemote(parts);
  await Promise.all(settling);
}

async function recoverRemote(parts: Parts): Promise<void> {
  const { readShellRecords } = await import('../runners/shell/remote/shell-record.js');
  const { RemoteShell } = await import('../runners/shell/remote/remote-shell.js');
  for (const { path, record } of readShellRecords(parts.data.remoteShells)) {
    try {
      const shell = RemoteShell.adopt(await parts.places.hostAt(record.origin), path, record);
      if (follow(parts, record.label, () => shell)) continue;
      // Its background children may still be writing.
      const { ticket } = ticketOf(parts, record.label) ?? {};
      if (ticket)
        shell
          .capture({ path: ticket.output.path, outputStart: ticket.output.start }, ticket.maxOutputBytes - 1)
          .finish();
      shell.close();
    } catch (err) {
      parts.logger.error({ err, session: record.label.session }, 'a command could not be picked up');
    }
  }
}

function follow(parts: Parts, label: JobLabel, adopt: () => Shell): Run | undefined {
  const { session, ticket } = ticketOf(parts, label) ?? {};
  if (!session || ticket?.outcome.status !== 'running') return undefined;
  const file = session.tickets.openForWriting(ticket);
  const run = parts.runs.track({ session, label, shell: adopt(), file, request: ticket });
  run.resume(ticket.outcome.stopping);
  return run;
}

function ticketOf({ sessions }: Parts, label: JobLabel) {
  const session = sessions.find(label.session);
  const ticket = session?.tickets.read(label.ticket);
  // The time differs if the session was cleared since, and the number is now another command's.
  return session && ticket?.startedAt === label.startedAt ? { session, ticket } : undefined;
}
