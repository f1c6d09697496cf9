import { setTimeout as sleep } from 'node:timers/promises';
import { endProcessTree } from '../hosts/process-tree.js';
import { readShellRecords } from '../runners/shell/remote/shell-record.js';
import { storedGenerations, terminalNames } from '../runners/terminal/store/terminal-folder.js';
import { tagNumber } from '../runners/terminal/terminals.js';
import type { DataFolder } from '../store/data-folder.js';
import { prefixOf } from '../store/sessions/process-tags.js';
import type { Session } from '../store/sessions/session.js';
import type { ActiveTicket } from './active-ticket.js';
import type { StopParts } from './stopping.js';

const GRACE_MS = 500;

/** Ends a key's commands and terminals, and what they left running. Rejects if a host could not be reached for that. */
export async function endKeyWork(parts: StopParts & { data: DataFolder }, keyId: string): Promise<void> {
  const { sessions, tracker, terminals, places, data } = parts;
  const all = await sessions.all();
  // With each session's lock, so that what is just starting has started.
  const stopped = all.map(async (session) => {
    const stopping = await sessions.withLock(session.name, async () => [
      ...tracker.activeIn(session).flatMap((ticket) => (ticket.request.keyId === keyId ? cancel(ticket) : [])),
      ...terminals.liveIn(session).flatMap((live) => (live.folder.record.key_id === keyId ? live.close('closed') : [])),
    ]);
    await Promise.all(stopping);
  });
  const leftovers = [null, ...new Set(all.flatMap(({ record }) => record.hosts))].map(async (name) => {
    // A host that has been removed is out of reach for good.
    const host = await places.named(name).catch(() => undefined);
    const tags = new Set((await host?.listProcesses())?.flatMap(({ tag }) => tag ?? []));
    const own = [...tags].filter((tag) => all.some((session) => isLeftover(parts, session, tag, keyId)));
    if (host && own.length > 0) await endProcessTree(host, { tags: own }, 'SIGTERM');
  });
  const ending = Promise.allSettled([...stopped, ...leftovers]);
  // What is left of a sandbox is killed whole, whatever it does to hold that up.
  await Promise.race([ending, sleep(GRACE_MS, undefined, { ref: false })]);
  await places.endSandbox(keyId);
  const results = await ending;
  for (const { file, record } of readShellRecords(data.remoteShells)) {
    if ('keyId' in record.origin && record.origin.keyId === keyId) file.remove();
  }
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

function cancel(ticket: ActiveTicket): Promise<void> {
  const { session, number, request } = ticket;
  try {
    session.tickets
      .lateNotesOf(number)
      .set(request.startedAt, 'key', 'Its key was revoked or expired, which ended it.');
  } catch {
    // A full disk must not keep the work of an ended key running.
  }
  return ticket.stop('cancelled');
}

function isLeftover({ tracker, terminals }: StopParts, session: Session, tag: string, keyId: string): boolean {
  if (!session.tagPrefixes.includes(prefixOf(tag))) return false;
  const number = Number(tag.slice(prefixOf(tag).length));
  if (session.tickets.tryRead(number)?.keyId === keyId) return !tracker.active(session, number);
  // All generations of a terminal have one tag, so another key's live one is spared.
  const live = terminals.liveIn(session).map(({ folder }) => folder.name);
  return terminalNames(session)
    .flatMap((name) => (live.includes(name) ? [] : storedGenerations(session, name)))
    .some(({ name, record }) => record.key_id === keyId && tagNumber(name, record.sandbox) === number);
}
