import type { LiveTerminal } from '../live-terminal.js';
import type { TerminalState } from '../observe.js';
import type { Listed, OpenRequest, Ready, Status, TerminalCalls } from '../protocol/calls.js';
import type { ArgsOf } from '../protocol/channel.js';
import type { Happening, TerminalName, TicketName } from '../protocol/events.js';
import type { Entry } from '../run/entry.js';
import { type EntryRequest, prepareEntry } from '../run/prepare-entry.js';
import { Questions } from '../run/questions.js';
import { TerminalRun } from '../run/terminal-run.js';
import { TicketOutput } from '../run/ticket-output.js';
import type { Screen } from '../screen/screen.js';
import { reportAlerts } from './alerts.js';
import type { Outbox } from './outbox.js';
import { reportPersonCommands } from './person-commands.js';
import { secretPromptOf } from './send-input.js';

export interface HostedParts {
  outbox: Outbox;
  onEnd(status: Status, screen: Screen | undefined): void;
}

interface Running {
  ticket: TicketName;
  run: TerminalRun;
  output: TicketOutput;
}

/** A live terminal, with what each new gateway has to learn of it. */
export class Hosted {
  /** Resolves when it has ended, and the gateway has been told. */
  readonly gone: Promise<void>;
  readonly #id: string;
  readonly #name: TerminalName;
  readonly #hostId: string | undefined;
  readonly #questions: Questions;
  /** How much input it had had at its last question. */
  #typedAtQuestion: number | undefined;
  /** The entry that the gateway is deciding on, and once it has agreed, its typing. */
  #offered: { entry: Entry; begun?: Promise<void> } | undefined;
  /** By their tickets' numbers. */
  readonly #running = new Map<number, Running>();
  #lastEnded: number | undefined;

  constructor(
    { id, session, name, generation, startedAt, remote }: OpenRequest,
    readonly live: LiveTerminal,
    private readonly parts: HostedParts,
  ) {
    [this.#id, this.#name, this.#hostId] = [id, { session, name, generation, startedAt }, remote?.spec.id];
    const { prompts } = live;
    const isAtPrompt = () => live.run?.over !== false && (live.atPrompt || (prompts.integrated && !prompts.inCommand));
    this.#questions = new Questions(live, isAtPrompt);
    reportPersonCommands(live, (command) => this.report({ kind: 'person_ran', ...command }));
    reportAlerts(live, (text) => this.report({ kind: 'alert', text }), parts.outbox);
    this.gone = live.ended.then(async () => {
      const { ending } = live.folder.record;
      if (ending?.reason === 'exit') this.report({ kind: 'exited', exitCode: ending.exit_code });
      const screen = await live.screen().catch(() => undefined);
      parts.onEnd(this.status(), screen);
    });
  }

  /** Tells the gateway, or the next one if none is running. */
  report(happening: Happening): number {
    return this.parts.outbox.add(this.#name, happening);
  }

  describe(): Listed {
    return {
      ...this.#name,
      id: this.#id,
      hostId: this.#hostId,
      takenOver: this.live.takenOver,
      running: [...this.#running.values()].map(({ ticket }) => ticket),
      lastEnded: this.#lastEnded,
      status: this.status(),
    };
  }

  status(): Status {
    const { live } = this;
    const seen = live.observe();
    const { cwd, cols, rows, output_gap, ending } = live.folder.record;
    return {
      ...seen,
      atPrompt: seen.state === 'waiting_for_input' && live.run?.over !== false && live.atPrompt,
      cwd: live.cwd,
      modes: live.emulator.modes,
      echo: live.pty.modes().echo,
      enteredAt: live.keyboard.enteredAt,
      secretPrompt: secretPromptOf(live, seen),
      record: { cwd, cols, rows, output_gap, ending },
    };
  }

  newQuestion(): TerminalState | undefined {
    const { live } = this;
    if (live.over || !this.#questions.isNew()) return undefined;
    // A full-screen program may redraw for ever, and asks anew only after it has been answered.
    if (live.emulator.alternate && this.#typedAtQuestion === live.keyboard.sent) return undefined;
    this.#typedAtQuestion = live.keyboard.sent;
    return live.observe().state;
  }

  /** Nothing is typed unless `admit` calls `enter`. Once it has, the command no longer depends on the gateway. */
  prepare(request: EntryRequest, admit: (ready: Ready) => Promise<void>): Promise<void> {
    const { live } = this;
    return live.withLock(async () => {
      const { entry, ...prepared } = await prepareEntry(live, request);
      this.#offered = { entry };
      try {
        await admit({ ...prepared, cwd: live.cwd });
      } finally {
        const { begun } = this.#offered;
        this.#offered = undefined;
        await begun;
      }
    });
  }

  enter({ ticket, output: place, timeoutSeconds }: ArgsOf<TerminalCalls['enter']>): true {
    const [{ live }, offered] = [this, this.#offered];
    live.checkOpen();
    if (!offered || offered.begun) throw new Error('no command has been prepared');
    const output = new TicketOutput(place.path, place.outputStart);
    const run = new TerminalRun(ticket.number, {
      ...{ terminal: live, entry: offered.entry, output, timeoutSeconds },
      onEnd: (ending) => {
        this.#running.delete(ticket.number);
        this.#lastEnded = ticket.number;
        this.report({ kind: 'ticket_ended', ticket, ending, gap: output.gap });
        output.close();
      },
    });
    live.run = run;
    this.#running.set(ticket.number, { ticket, run, output });
    offered.begun = run.begin();
    return true;
  }

  /** The command of this ticket, if it has not ended. */
  running(ticket: number): Running | undefined {
    return this.#running.get(ticket);
  }
}
