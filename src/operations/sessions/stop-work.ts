import type { Session } from '../../sessions/session.js';
import type { Services } from '../services.js';

export interface Stopped {
  cancelled: number;
  terminals: number;
  /** Processes that would not end. */
  left: number;
}

/** Stops the sessions' work. A command or terminal that is just starting is started first, and stopped too. */
export async function stopSessions(services: Services, names: string[]): Promise<Stopped> {
  const { sessions } = services;
  const results = await Promise.all(
    names.map((name) => sessions.inTurn(name, () => stopWork(services, sessions.get(name, 'name')))),
  );
  const sum = (field: keyof Stopped) => results.reduce((total, result) => total + result[field], 0);
  return { cancelled: sum('cancelled'), terminals: sum('terminals'), left: sum('left') };
}

/** Call it in the session's turn. */
export async function stopWork({ commands, terminals }: Services, session: Session): Promise<Stopped> {
  const live = terminals.liveIn(session);
  const closed = live.map((terminal) => terminal.close('closed'));
  const [result] = await Promise.all([commands.runs.stopSession(session), ...closed]);
  return { ...result, terminals: live.length };
}
