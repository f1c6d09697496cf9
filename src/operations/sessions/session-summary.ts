import type { Session } from '../../sessions/session.js';
import type { Services } from '../services.js';

export async function sessionSummary({ commands, terminals }: Services, session: Session) {
  const { parent, role, summary, created_at } = session.record;
  const lastTicket = await session.tickets.numbers.highest();
  const running = commands.runs.runningIn(session);
  return {
    name: session.name,
    state: running.length > 0 ? 'running' : 'idle',
    cwd: commands.directoryOf(session),
    host: commands.host.name,
    parent,
    role,
    summary,
    created_at,
    last_ticket: lastTicket || null,
    running,
    terminals: terminals
      .liveIn(session)
      .map(({ folder }) => folder.name)
      .sort(),
  };
}
