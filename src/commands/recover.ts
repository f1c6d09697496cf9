import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { Places } from '../hosts/places.js';
import type { SessionStore } from '../sessions/session-store.js';
import type { JobLabel } from '../shell/job.js';
import { LocalShell } from '../shell/local-shell.js';
import type { Shell } from '../shell/shell.js';
import { ShellFolder } from '../shell/shell-folder.js';
import type { DataFolder } from '../storage/data-folder.js';
import { namesIn } from '../storage/files.js';
import type { Run } from './run.js';
import type { RunTracker } from './run-tracker.js';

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
  if (namesIn(data.linkedShells).length > 0) await recoverLinked(parts);
  await Promise.all(settling);
}

async function recoverLinked(parts: Parts): Promise<void> {
  const { readShellRecords } = await import('../shell/linked/shell-record.js');
  const { LinkedShell } = await import('../shell/linked/linked-shell.js');
  for (const { path, record } of readShellRecords(parts.data.linkedShells)) {
    try {
      const shell = LinkedShell.adopt(await parts.places.hostAt(record.origin), path, record);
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
