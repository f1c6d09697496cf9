import type { Commands } from '../../commands/commands.js';
import type { Mask } from '../../output/mask.js';
import type { TicketRequest } from '../../tickets/ticket.js';
import type { LiveTerminal } from '../live-terminal.js';
import { prepareEntry, type Wish } from './prepare-entry.js';
import { TerminalRun } from './terminal-run.js';

export interface RunRequest extends Wish {
  ticket: Pick<TicketRequest, 'type' | 'timeoutSeconds' | 'maxOutputBytes' | 'fingerprint'>;
  mask: Mask;
  /** Gets the new ticket's number. Nothing is typed until this has resolved. */
  beforeStart(ticket: number): Promise<void>;
}

/** Enters a command in a terminal's shell or REPL, and gives the number of its ticket. */
export function startRun(commands: Commands, terminal: LiveTerminal, request: RunRequest): Promise<number> {
  return terminal.inTurn(async () => {
    const { host, runs } = commands;
    const { session, name } = terminal.folder;
    const { entry, command, notes } = await prepareEntry(terminal, request);
    const ticket: TicketRequest = {
      ...request.ticket,
      input: request.mask(command),
      b64input: null,
      startedAt: Date.now(),
      cwd: terminal.cwd,
      host: host.name,
      notes,
      terminal: name,
    };
    const number = await commands.startElsewhere(session, ticket, request.beforeStart, (number, file) => {
      terminal.checkOpen();
      const { timeoutSeconds } = ticket;
      terminal.run = new TerminalRun(number, {
        host,
        terminal,
        entry,
        file,
        timeoutSeconds,
        onEnd: (ending) => void runs.record(file, ending),
      });
      return terminal.run;
    });
    await terminal.run?.begin();
    return number;
  });
}
