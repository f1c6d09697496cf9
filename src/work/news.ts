import type { Logger } from 'pino';
import { Emitter } from '../base/emitter.js';
import { pace } from '../base/pace.js';
import type { LiveTerminal } from '../runners/terminal/live-terminal.js';
import { Questions } from '../runners/terminal/run/questions.js';
import type { Terminals } from '../runners/terminal/terminals.js';
import { type Event, EventLog } from '../store/event-log.js';
import type { Session } from '../store/sessions/session.js';
import type { SessionStore } from '../store/sessions/session-store.js';
import { type Ending, hasEnded } from '../store/tickets/ticket.js';
import type { Approvals } from './approvals/approvals.js';
import type { Tracker } from './tracker.js';

// The kernel does not say when a program starts to wait for input, so terminals are polled while anybody listens.
const QUESTION_POLL_MS = 100;

interface Parts {
  sessions: SessionStore;
  tracker: Tracker;
  approvals: Approvals;
  terminals: Terminals;
  logger: Logger;
}

type Where = Pick<Event, 'host' | 'sandbox' | 'terminal'>;

/** Writes down what a waiting caller would want to hear of. Make it before an earlier gateway's work is picked up. */
export class News {
  readonly log: EventLog;
  readonly #added = new Emitter<[Event]>();
  /** `typed` is how much input the terminal had had at its last question. */
  readonly #questions = new WeakMap<LiveTerminal, { questions: Questions; typed?: number }>();
  #timer: NodeJS.Timeout | undefined;

  constructor(
    folder: string,
    private readonly parts: Parts,
  ) {
    const { tracker, approvals, sessions, logger } = parts;
    this.log = new EventLog(folder, (err) => logger.error({ err }, 'an event could not be stored'));
    tracker.changed.on((session, number, { request, outcome, over }) => {
      const event = eventOf(over ? 'ended' : 'started', session, number, request, outcome);
      if (over || !this.log.isOpen(event)) this.#add(event);
    });
    approvals.changed.on(({ session: name, ticket, kind }, state) => {
      const asks = kind === 'question' && state === 'waiting';
      const session = asks || state === 'approved' ? sessions.find(name) : undefined;
      const active = session && tracker.active(session, ticket);
      if (active)
        this.#add({
          ...eventOf(asks ? 'asks' : 'approved', session, ticket, active.request),
          status: asks ? 'awaiting_answer' : 'running',
        });
    });
  }

  /** Tells of the tickets that an earlier gateway started, and that this one could not pick up. */
  closeAbandoned(): void {
    const { sessions, tracker } = this.parts;
    for (const started of this.log.open) {
      const session = sessions.find(started.session);
      const ticket =
        session?.record.epoch === started.epoch && tracker.find({ kind: 'owner' }, session, started.ticket as number);
      if (!ticket) this.log.forget(started);
      else if (hasEnded(ticket.outcome)) this.#add(eventOf('ended', session, ticket.number, ticket, ticket.outcome));
    }
  }

  ownerWrote(session: Session): void {
    this.#add(eventOf('message', session, null, { host: null }));
  }

  /** Gives the function that removes `listener` again. */
  listen(listener: (event: Event) => void): () => void {
    const dispose = this.#added.on(listener);
    this.#pollLater();
    return dispose;
  }

  /** Adds an event for each terminal that has begun to ask since the last look. */
  async findQuestions(): Promise<void> {
    for (const live of this.parts.terminals.live) {
      await pace();
      const isAtPrompt = () =>
        live.run?.over !== false && (live.atPrompt || (live.prompts.integrated && !live.prompts.inCommand));
      const known = this.#questions.get(live) ?? { questions: new Questions(live, isAtPrompt) };
      this.#questions.set(live, known);
      // A full-screen program may redraw for ever, and asks anew only after it has been answered.
      if (live.over || !known.questions.isNew() || (live.emulator.alternate && known.typed === live.keyboard.sent))
        continue;
      known.typed = live.keyboard.sent;
      const { session, name: terminal, record } = live.folder;
      const ticket = live.run?.over === false ? live.run.number : null;
      this.#add({ ...eventOf('asks', session, ticket, { ...record, terminal }), status: live.observe().state });
    }
  }

  close(): void {
    clearTimeout(this.#timer);
    this.log.close();
  }

  #pollLater(): void {
    this.#timer ??= setTimeout(async () => {
      await this.findQuestions().catch((err) => this.parts.logger.error({ err }, 'a terminal could not be polled'));
      this.#timer = undefined;
      if (this.#added.hasListeners) this.#pollLater();
    }, QUESTION_POLL_MS).unref();
  }

  #add(event: Event): void {
    this.log.append(event);
    if (event.kind !== 'started') this.#added.emit(event);
  }
}

export function eventOf(
  kind: Event['kind'],
  session: Session,
  ticket: number | null,
  where: Where,
  ending?: Ending,
): Event {
  const { host, sandbox, terminal } = where;
  const result = { status: ending?.status ?? null, exit_code: ending?.exitCode ?? null };
  return { kind, session: session.name, epoch: session.record.epoch, ticket, ...result, terminal, host, sandbox };
}
