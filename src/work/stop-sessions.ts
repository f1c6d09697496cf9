import type { Services } from '../app/assemble.js';
import type { Session } from '../store/sessions/session.js';

export interface Stopped {
  cancelled: number;
  terminals: number;
  /** Processes that would not end. */
  left: number;
  /** Why some hosts could not be searched for processes. */
  failures: string[];
}

/** Stops the sessions' work. A command or terminal that is just starting is started first, and stopped too. */
export async function stopSessions(services: Services, names: string[]): Promise<Stopped> {
  const { sessions } = services;
  const results = await Promise.all(
    names.map((name) => sessions.withLock(name, () => stopWork(services, sessions.get(name, 'name')))),
  );
  const sum = (field: Exclude<keyof Stopped, 'failures'>) =>
    results.reduce((total, result) => total + result[field], 0);
  const failures = [...new Set(results.flatMap((result) => result.failures))];
  return { cancelled: sum('cancelled'), terminals: sum('terminals'), left: sum('left'), failures };
}

/** Call it in the session's turn. */
export async function stopWork({ commands, terminals, places }: Services, session: Session): Promise<Stopped> {
  // A host that has been removed is out of reach for good.
  const known = await Promise.all([null, ...session.record.hosts].map((name) => places.named(name).catch(() => [])));
  const live = terminals.liveIn(session);
  const closed = live.map((terminal) => terminal.close('closed'));
  const [result] = await Promise.all([commands.runs.stopSession(session, known.flat()), ...closed]);
  return { ...result, terminals: live.length };
}

export function unreachedNotes(failures: string[] = []): string[] {
  return failures.map((failure) => `${failure}, so what finished commands left running there goes on.`);
}
