import type { TicketRequest } from '../../../store/tickets/ticket.js';
import type { Admitted, Commands } from '../../../work/admission.js';
import type { Admission } from '../../shell/shell-runner.js';
import type { LiveTerminal } from '../live-terminal.js';
import type { Entry } from './entry.js';
import { TerminalRun } from './terminal-run.js';

/** Enters a command that has been prepared, and gives its ticket. Call it in the terminal's turn. */
export async function startRun(
  commands: Commands,
  terminal: LiveTerminal,
  entry: Entry,
  admission: Admission,
  request: TicketRequest,
): Promise<Admitted> {
  const admitted = await commands.startElsewhere(admission, {
    request,
    begin(_session, number, file) {
      terminal.checkOpen();
      terminal.run = new TerminalRun(number, {
        terminal,
        entry,
        file,
        timeoutSeconds: request.timeoutSeconds,
        onEnd: (ending) => void commands.runs.record(file, ending),
      });
      return terminal.run;
    },
  });
  await terminal.run?.begin();
  return admitted;
}
