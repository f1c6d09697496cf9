import type { Logger } from 'pino';
import type { Caller } from '../access/authenticator.js';
import type { KeyRing } from '../access/key-ring.js';
import { authorOf, userOf } from '../access/scope.js';
import { DESCRIPTOR_LIMIT, FEW_DESCRIPTORS, requireDescriptors } from '../base/descriptors.js';
import { GatewayError, shuttingDown } from '../base/errors.js';
import { merged } from '../base/merged.js';
import { paceIfLarge } from '../base/pace.js';
import { BOOT_ID } from '../base/process-table.js';
import type { Settings } from '../base/settings.js';
import type { OpenTicket, Runner } from '../runners/runner.js';
import type { BlankFiles } from '../store/blank-files.js';
import type { Session } from '../store/sessions/session.js';
import type { SessionStore } from '../store/sessions/session-store.js';
import type { Ending, Outcome, TicketRequest } from '../store/tickets/ticket.js';
import { blankRequest } from '../store/tickets/ticket.js';
import type { ActiveTicket } from './active-ticket.js';
import type { Approvals } from './approvals/approvals.js';
import type { Admitted, Effect, Job, JobOptions } from './job.js';
import { runsCommands } from './job.js';
import type { Judge } from './judge.js';
import { findRepeated } from './repeats.js';
import type { Tracker } from './tracker.js';

export interface AdmissionParts {
  settings: Pick<Settings, 'MAX_RUNNING' | 'DEDUPE_SECONDS'>;
  sessions: SessionStore;
  tracker: Tracker;
  judge: Pick<Judge, 'job'>;
  approvals: Pick<Approvals, 'hold'>;
  keys: Pick<KeyRing, 'check'>;
  blanks: BlankFiles;
  logger: Logger;
  /** Gives what the steps before and after need to have in the job's ticket. */
  describe?(job: Job, effect: Effect, caller: Caller): Promise<Partial<TicketRequest>> | undefined;
  /** Awaited just before each ticket's job starts, and between its end and the storing of its result. */
  before?(ticket: OpenTicket, effect: Effect, job: Job): Promise<void> | undefined;
  after?(ticket: OpenTicket, ending: Ending): Promise<void>;
}

const WAITING: Record<NonNullable<Runner['waitsFor']>, Outcome> = {
  awaiting_approval: { status: 'awaiting_approval' },
  queued: { status: 'running', queued: true },
};

/** The one place where work starts. That a command runs once, and that no result is lost, rest on its order of steps. */
export class Admission {
  /** Commands that have their place under MAX_RUNNING, and have yet to start. */
  #starting = 0;
  #closed = false;

  constructor(private readonly parts: AdmissionParts) {}

  /** Judges the job, numbers its ticket, writes and tracks it, syncs it, audits, records the id, and starts the job. */
  async admit(job: Job, options: JobOptions): Promise<Admitted> {
    const { sessions, judge, approvals, keys, logger, describe, before, after } = this.parts;
    const { caller, reserved } = options;
    const repeat = await this.#findRepeat(job, options);
    if (repeat) return repeat;

    const effect = await job.effect();
    const rule = await judge.job(job, effect, options);
    const runner = rule && effect.kind === 'run' ? await approvals.hold(job, effect, rule, options) : job.runner;
    const isCommand = effect.kind === 'run' && !runner.waitsFor && runner.start !== undefined;
    const host = job.place?.host.name ?? null;
    const user = { ...userOf(caller), host, binds: options.binds ? host : null };
    const openSession = () => sessions.findOrCreate(job.session, user);
    const tickets: ActiveTicket[] = [];
    const withdraw = () => {
      for (const ticket of tickets.splice(0)) if (ticket !== reserved && ticket.state === 'starting') ticket.withdraw();
    };
    let counted = false;
    let unlock = () => {};
    try {
      // A full gateway starts no shell on another host only to refuse the job.
      if (job.place?.id) this.#checkRoom(isCommand);
      await runner.prepare?.();
      const described = runner.waitsFor ? undefined : await describe?.(job, effect, caller);
      unlock = await sessions.lock(job.session);
      // Of two equal requests that came together, the second finds the first only now.
      const repeat = await this.#findRepeat(job, options);
      if (repeat) return repeat;
      if (reserved?.over) return { ticket: reserved.number, repeat: false };
      reserved?.resume();
      this.#checkRoom(isCommand);
      if (isCommand) this.#starting++;
      counted = isCommand;

      const plans = await runner.plan(sessions.findOrCheck(job.session));
      let opened: OpenTicket[] = [];
      try {
        if (plans.length > 0) {
          const session = await openSession();
          await paceIfLarge(job.shown.input?.length ?? 0);
          opened = await this.#write(
            session,
            job,
            effect,
            runner,
            described ? plans.map((plan) => ({ ...plan, ...described })) : plans,
            options,
            tickets,
          );
          await this.#sync(opened, runner, options);
          await options.recordId?.((opened[0] as OpenTicket).number);
        } else if (reserved) options.audit.record('allow', { ticket: reserved.number });
      } catch (err) {
        if (!runner.startWithoutTicket || err instanceof GatewayError) throw err;
        logger.error({ err, session: job.session }, 'a job goes ahead without its ticket');
        withdraw();
        opened = [];
      }

      if (before && !runner.waitsFor) for (const ticket of opened) await before(ticket, effect, job);
      // Last, so that nothing starts after its key's work has been ended.
      keys.check(caller.key);
      if (!runner.waitsFor) for (const { file } of opened) file.record({ status: 'running' });
      for (const ticket of tickets) ticket.start(runner, after);
      if (tickets.length === 0) await runner.startWithoutTicket?.(openSession);
      return { ticket: tickets[0]?.number, repeat: false, ended: tickets[0]?.ended };
    } catch (error) {
      withdraw();
      throw error;
    } finally {
      if (counted) this.#starting--;
      const disposed = runner.dispose?.();
      unlock();
      await disposed;
    }
  }

  /** Refuses further jobs, and resolves when none is being admitted. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.parts.sessions.settled();
    await this.parts.blanks.close();
  }

  /** Each ticket is tracked, and put into `tracked`, as soon as it can be read, so that no stop can miss it. */
  async #write(
    session: Session,
    job: Job,
    effect: Effect,
    { waitsFor }: Runner,
    plans: Partial<TicketRequest>[],
    { caller, fingerprint, reserved, unasked, inPerson }: JobOptions,
    tracked: ActiveTicket[],
  ): Promise<OpenTicket[]> {
    const { tracker, blanks } = this.parts;
    session.save();
    const first = reserved?.number ?? (await session.tickets.numbers.highest()) + 1;
    const outcome = waitsFor ? WAITING[waitsFor] : { status: 'running' as const, starting: BOOT_ID || undefined };
    return plans.map((plan, index) => {
      const number = first + index;
      const request: TicketRequest = merged(blankRequest(Date.now()), {
        type: 'synchronous' as const,
        host: job.place?.host.name ?? null,
        tag: runsCommands(effect) ? session.newTag(number) : undefined,
        fingerprint,
        ...authorOf(caller),
        inPerson: inPerson || undefined,
        ...job.shown,
        ...plan,
      });
      const file = session.tickets.write(number, request, outcome, reserved ? undefined : blanks);
      const ticket = reserved ?? tracker.track(session, number, request);
      ticket.isCommand = runsCommands(effect);
      tracked.push(ticket);
      if (!reserved && !unasked) session.lastChange = fingerprint;
      return ticket.open(request, file);
    });
  }

  /** The runner gets ready, and the audit line is written, while the disk is at work. */
  async #sync(tickets: OpenTicket[], runner: Runner, { audit }: JobOptions): Promise<void> {
    const [first] = tickets as [OpenTicket];
    const { session, number } = first;
    const size = first.request.input.length;
    const syncs = tickets.map(({ file }) => file.sync(file === first.file && session.tickets.needsFolderSync));
    const synced = Promise.allSettled([...syncs, session.sync()]);
    try {
      await paceIfLarge(size);
      await runner.load?.(first);
      await paceIfLarge(size);
      session.tickets.numbers.record(number + tickets.length - 1);
      audit.record(runner.waitsFor === 'awaiting_approval' ? 'ask' : 'allow', { ticket: number });
    } finally {
      await synced;
    }
    for (const result of await synced) if (result.status === 'rejected') throw result.reason;
  }

  async #findRepeat(job: Job, options: JobOptions): Promise<Admitted | undefined> {
    if (!options.mayBeRepeat) return undefined;
    const { tracker, sessions, settings } = this.parts;
    const ticket = await findRepeated(tracker, sessions.find(job.session), job, options, settings.DEDUPE_SECONDS);
    return ticket === undefined ? undefined : { ticket, repeat: true };
  }

  #checkRoom(isCommand: boolean): void {
    if (this.#closed) throw shuttingDown();
    // Under a low limit, new work must leave descriptors for stopping what runs.
    if (isCommand && DESCRIPTOR_LIMIT < FEW_DESCRIPTORS) requireDescriptors();
    const { MAX_RUNNING } = this.parts.settings;
    if (!isCommand || this.parts.tracker.runningCount + this.#starting < MAX_RUNNING) return;
    throw new GatewayError(
      'too_many_running',
      `The limit of ${MAX_RUNNING} running commands (MAX_RUNNING) is reached, so nothing was started`,
      'Wait for one to end, or stop one with /cancel, then send the request again. /sessions lists them.',
      1,
    );
  }
}
