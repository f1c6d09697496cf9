import type { Call } from '../operation.js';

/** Puts a change that has been made into the session's history, and gives its ticket's number. */
export async function recordChange(
  call: Call,
  name: string,
  change: { input: string; output: string; startedAt: number },
  notes: string[],
): Promise<number | null> {
  const { sessions, commands, mask, logger } = call.services;
  try {
    const session = await sessions.inTurn(name, () => sessions.findOrCreate(name));
    return await commands.recordFinished(session, {
      ...change,
      input: mask(change.input),
      output: mask(change.output),
    });
  } catch (err) {
    // The file has changed, so this must not look like a request that failed.
    logger.error({ err, session: name }, "a file's change could not be recorded");
    notes.push('The change was made, but could not be put into the history.');
    return null;
  }
}
