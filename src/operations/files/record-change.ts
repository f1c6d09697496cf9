import { visitorOf } from '../../access/scope.js';
import type { Place } from '../../hosts/place.js';
import { contains } from '../../hosts/sandbox/sandbox-rules.js';
import { directoryOf } from '../../hosts/working-directory.js';
import { ticketFor } from '../../work/judge.js';
import type { Call } from '../operation.js';

/** Puts a change that has been made into the session's history, and gives its ticket's number. */
export async function recordChange(
  call: Call,
  { session: name, host: named }: { session: string; host?: string | undefined },
  place: Place,
  { input, output, startedAt }: { input: string; output: string; startedAt: number },
  notes: string[],
): Promise<number | null> {
  const { sessions, commands, mask, logger } = call.services;
  const confinedTo = place.host.name === null && call.caller.key?.sandbox?.directory;
  if (confinedTo && !contains(confinedTo, String(call.trail.details.path)))
    notes.push(`That is outside ${confinedTo}, so the file exists only inside this key's sandbox.`);
  try {
    const session = await sessions.withLock(name, () => sessions.findOrCreate(name, visitorOf(call, place, named)));
    const ticket = ticketFor(call, { place, command: input, cwd: directoryOf(session, place) }, { startedAt });
    return await commands.recordFinished(session, ticket, mask(output));
  } catch (err) {
    // The file has changed, so this must not look like a request that failed.
    logger.error({ err, session: name }, "a file's change could not be recorded");
    notes.push('The change was made, but could not be put into the history.');
    return null;
  }
}
