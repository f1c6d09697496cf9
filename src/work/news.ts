import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { Emitter } from '../base/emitter.js';
import type { HeldTerminal } from '../runners/terminal/client/held-terminal.js';
import type { Terminals } from '../runners/terminal/terminals.js';
import { type Event, EventLog } from '../store/event-log.js';
import type { Session } from '../store/sessions/session.js';
import type { SessionStore } from '../store/sessions/session-store.js';
import { type Ending, hasEnded } from '../store/tickets/ticket.js';
import type { Approvals } from './approvals/approvals.js';
import type { Tracker } from './tracker.js';

// The kernel does not say when a program starts to wait for input, so terminals are polled while anybody listens.
const QUESTION_POLL_MS = 100;
// A holder that is stuck must not hold up the news of commands.
const ANSWER_MS = 1000;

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
  /** Those that are under way. */
  readonly #polls = new Map<HeldTerminal, Promise<void>>();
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

  /** A terminal has rung its bell, or with `text`, sent a notification. */
  alerted(session: Session, where: Where, text: string | undefined): void {
    this.#add({ ...eventOf(text === undefined ? 'bell' : 'notification', session, null, where), text });
  }

  exited(session: Session, where: Where, exit_code: number | null): void {
    this.#add({ ...eventOf('exited', session, null, where), status: 'exited', exit_code });
  }

  /** `text` is masked. */
  statusChanged(session: Session, sandbox: string | undefined, text: string): void {
    this.#add({ ...eventOf('status', session, null, { host: session.record.host, sandbox }), text });
  }

  /** Gives the function that removes `listener` again. */
  listen(listener: (event: Event) => void): () => void {
    const dispose = this.#added.on(listener);
    this.#pollLater();
    return dispose;
  }

  /** Adds an event for each terminal that has begun to ask since the last look. */
  async findQuestions(): Promise<void> {
    const polls = this.parts.terminals.live.map((live) => this.#findQuestion(live));
    if (polls.length > 0) await Promise.race([Promise.all(polls), sleep(ANSWER_MS, undefined, { ref: false })]);
  }

  close(): void {
    clearTimeout(this.#timer);
    this.log.close();
  }

  async #findQuestion(live: HeldTerminal): Promise<void> {
    const poll = this.#polls.get(live) ?? this.#ask(live).finally(() => this.#polls.delete(live));
    this.#polls.set(live, poll);
    await poll;
  }

  async #ask(live: HeldTerminal): Promise<void> {
    const status = await live.call('newQuestion', {});
    const { session, name: terminal, record } = live.folder;
    const ticket = live.run?.over === false ? live.run.number : null;
    if (status) this.#add({ ...eventOf('asks', session, ticket, { ...record, terminal }), status });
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
