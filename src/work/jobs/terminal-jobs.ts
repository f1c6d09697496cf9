import { GatewayError } from '../../base/errors.js';
import type { LocalHost } from '../../hosts/host.js';
import type { Place } from '../../hosts/place.js';
import { HeldRun } from '../../runners/terminal/client/held-run.js';
import type { HeldTerminal } from '../../runners/terminal/client/held-terminal.js';
import type { Ready } from '../../runners/terminal/protocol/calls.js';
import { terminalEnded } from '../../runners/terminal/terminal-errors.js';
import type { Terminals } from '../../runners/terminal/terminals.js';
import { withExports } from '../../runners/variables.js';
import type { Author, TicketRequest } from '../../store/tickets/ticket.js';
import type { Admitted, RunEffect, Submit } from '../job.js';
import type { StoredAs } from '../stored-job.js';

export interface TerminalCommand {
  place: Place;
  live: HeldTerminal;
  prepared: Ready;
  timeoutSeconds: number;
  shown: Pick<TicketRequest, 'type' | 'input'>;
}

/** Submits a command for a terminal's shell or REPL, and has it typed if it starts. Call it within the terminal's `prepare`. */
export async function enterCommand(
  submit: Submit<RunEffect>,
  { place, live, prepared, timeoutSeconds, shown }: TerminalCommand,
  maxOutputBytes: number,
): Promise<Admitted> {
  const { session, name: terminal, generation } = live.folder;
  const { command, isShell, notes, cwd } = prepared;
  const store = () => ({ kind: 'terminal_run' as const, terminal, generation, timeoutSeconds });
  let entered: Promise<void> | undefined;
  const admitted = await submit({
    session: session.name,
    place,
    effect: async () => ({ kind: 'run', command, cwd, language: isShell ? 'bash' : 'other', store }),
    shown: { ...shown, terminal },
    runner: {
      plan: () => [{ cwd, timeoutSeconds, maxOutputBytes, notes }],
      start({ number, file, request: { startedAt } }) {
        live.checkOpen();
        const run = new HeldRun(number, file, live);
        const output = { path: file.path, outputStart: file.outputStart };
        const refuse = (error: unknown) => {
          // A gateway that is stopping does not hear the answer, and leaves the ticket to the next.
          if (error instanceof GatewayError && error.code === 'shutting_down') return;
          run.withdraw();
          throw error;
        };
        entered = live.call('enter', { ticket: { number, startedAt }, output, timeoutSeconds }).then((typed) => {
          // If the holder has gone, the run is lost by now, since nobody knows how much of it was typed.
          if (!typed && !run.over) refuse(terminalEnded(live.folder));
        }, refuse);
        return run;
      },
    },
  });
  await entered;
  return admitted;
}

export interface TerminalStart extends Pick<RunEffect, 'command' | 'cwd' | 'language'> {
  session: string;
  place: Place;
  /** Starts the program, if that gets a client's variables. */
  clientHost?: LocalHost | undefined;
  author: Author;
  stored: StoredAs<'terminal_open'>;
  /** The command with secrets masked. */
  input: string;
  /** The default is the session's. */
  statePath?: string;
  /** Gives the terminal to use if one of this name has been opened meanwhile, or throws. */
  findOpen(): HeldTerminal | undefined;
}

/** Submits the start of a terminal's program, which gets a ticket only if it has to await approval. */
export async function startProgram(
  submit: Submit<RunEffect>,
  terminals: Terminals,
  start: TerminalStart,
): Promise<{ live: HeldTerminal | undefined; ticket: number | undefined }> {
  const { place, author, stored, cwd } = start;
  const { terminal: name, program, env, size } = stored;
  const command = withExports(env, start.command);
  // A shell may run what its variables name, so one that is given any is judged as a command.
  const language = env ? 'bash' : start.language;
  let live: HeldTerminal | undefined;
  const { ticket } = await submit({
    session: start.session,
    place,
    effect: async () => ({ kind: 'run', command, cwd, language, store: () => stored }),
    shown: { input: start.input, terminal: name, envNames: env && Object.keys(env) },
    runner: {
      plan: () => [],
      async startWithoutTicket(openSession) {
        live = start.findOpen();
        if (live) return;
        const session = await openSession();
        const state = session.stateIn(place.id);
        if (!start.statePath) state.verify();
        const statePath = start.statePath ?? state.path;
        const host = start.clientHost ?? place.host;
        live = await terminals.open({ session, name, program, env, size, cwd, statePath, host, author });
      },
    },
  });
  return { live, ticket };
}
