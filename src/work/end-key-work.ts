import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Services } from '../app/assemble.js';
import { endProcessTree } from '../hosts/process-tree.js';
import { readShellRecords } from '../runners/shell/remote/shell-record.js';
import { generationsOf, TerminalFolder, terminalNames } from '../runners/terminal/store/terminal-folder.js';
import { terminalTag } from '../runners/terminal/terminals.js';
import type { Session } from '../store/sessions/session.js';

const GRACE_MS = 500;

/** Ends a key's commands and terminals, and what they left running. Rejects if a host could not be reached for that. */
export async function endKeyWork(services: Services, keyId: string): Promise<void> {
  const { sessions, commands, terminals, places, data } = services;
  const all = sessions.all();
  // In each session's turn, so that what is just starting has started.
  const stopped = all.map(async (session) => {
    const stopping = await sessions.withLock(session.name, async () => [
      ...commands.runs
        .runningIn(session)
        .filter((ticket) => keyOfTicket(session, ticket) === keyId)
        .map((ticket) => commands.runs.find(session, ticket)?.stop('cancelled')),
      ...terminals.liveIn(session).flatMap((live) => (live.folder.record.key_id === keyId ? live.close('closed') : [])),
    ]);
    await Promise.all(stopping);
  });
  const leftovers = [null, ...new Set(all.flatMap(({ record }) => record.hosts))].map(async (name) => {
    // A host that has been removed is out of reach for good.
    const host = await places.named(name).catch(() => undefined);
    const tags = new Set((await host?.listProcesses())?.flatMap(({ tag }) => tag ?? []));
    const own = [...tags].filter((tag) => all.some((session) => isLeftover(services, session, tag, keyId)));
    await Promise.all(own.map((tagPrefix) => host && endProcessTree(host, { tagPrefix }, 'SIGTERM')));
  });
  const ending = Promise.allSettled([...stopped, ...leftovers]);
  // What is left of a sandbox is killed whole, whatever it does to hold that up.
  await Promise.race([ending, sleep(GRACE_MS, undefined, { ref: false })]);
  await places.endSandbox(keyId);
  const results = await ending;
  for (const { path, record } of readShellRecords(data.remoteShells)) {
    if ('keyId' in record.origin && record.origin.keyId === keyId) rmSync(path, { force: true });
  }
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

function isLeftover({ commands, terminals }: Services, session: Session, tag: string, keyId: string): boolean {
  if (!tag.startsWith(session.tag)) return false;
  const ticket = Number(tag.slice(session.tag.length));
  if (keyOfTicket(session, ticket) === keyId) return !commands.runs.find(session, ticket);
  return terminalNames(session).some((name) => {
    // All generations of a terminal have one tag, so another key's live one is spared.
    if (terminals.find(session, name)?.live) return false;
    const records = generationsOf(session, name).flatMap(
      (each) => TerminalFolder.find(session, name, each)?.record ?? [],
    );
    return records.some(({ key_id, sandbox }) => key_id === keyId && terminalTag(session, name, sandbox) === tag);
  });
}

function keyOfTicket(session: Session, number: number): string | undefined {
  try {
    return session.tickets.read(number)?.keyId;
  } catch {
    return undefined;
  }
}
