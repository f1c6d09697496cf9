import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import type { Logger } from 'pino';
import type { Caller } from '../../access/authenticator.js';
import type { ApprovalEvent } from '../../access/hooks.js';
import { Emitter } from '../../base/emitter.js';
import { GatewayError } from '../../base/errors.js';
import { makeFolder, syncPath } from '../../base/files.js';
import type { Place } from '../../hosts/place.js';
import type { Runner } from '../../runners/runner.js';
import type { SessionStore } from '../../store/sessions/session-store.js';
import { writeSnapshot } from '../../store/sessions/snapshot.js';
import type { TicketRequest } from '../../store/tickets/ticket.js';
import type { ActiveTicket } from '../active-ticket.js';
import type { Job, Requester, RunEffect } from '../job.js';
import type { Tracker } from '../tracker.js';
import { hostRule, NETWORK, NEVER } from './allowances.js';
import type { Approval, ApprovalDecision } from './approval-files.js';
import { decide, fileOf, keepOnly, readApprovals, readDecision, writeApproval } from './approval-files.js';

const MAX_WAITING_PER_KEY = 100;
// Kept for a while, so that a second decision that is under way is told that it came too late.
const KEEP_DECISION_MS = 60_000;

type Asked = Pick<Approval, 'kind' | 'cwd' | 'command' | 'stdin' | 'rule' | 'reason' | 'policy' | 'choices' | 'work'>;

/** The rule that makes a command wait. */
export type AskedRule = Pick<Approval, 'rule' | 'reason' | 'policy'>;

export interface ApprovalsParts {
  folder: string;
  expirySeconds: number;
  tracker: Tracker;
  sessions: SessionStore;
  logger: Logger;
}

/** A job that the owner has approved, and that has yet to be admitted. */
export interface Approved {
  approval: Approval;
  ticket: ActiveTicket;
}

/** The tickets that wait for the owner. Decisions arrive as files, which only the gateway's user can write. */
export class Approvals {
  readonly changed = new Emitter<[approval: Approval, state: ApprovalEvent['state']]>();
  readonly #waiting = new Map<Approval, ActiveTicket>();

  constructor(private readonly parts: ApprovalsParts) {}

  get waiting(): Approval[] {
    return [...this.#waiting.keys()];
  }

  /** Gives the runner that stores the job, with the session's state, in place of running it. */
  async hold(
    job: Job,
    effect: RunEffect,
    { rule, reason, policy }: AskedRule,
    { caller, audit }: Requester,
  ): Promise<Runner> {
    const work = { ...(await effect.store()), operation: audit.details.operation };
    const { command, cwd } = effect;
    audit.details.rule = rule;
    const asked = { cwd, command, stdin: effect.stdin?.toString() ?? null, rule, reason, policy, work };
    const shown = { cwd, notes: [`The policy's rule ${JSON.stringify(rule)} asks the owner first: ${reason}.`] };
    return this.#waitFor(caller, asked, shown, job.place);
  }

  /** Gives the runner of a ticket whose output will be the owner's answer. A question does not expire. */
  ask(caller: Caller, question: string, choices: string[]): Runner {
    const asked = { cwd: '', command: question, stdin: null, rule: '', reason: '', work: null };
    return this.#waitFor(caller, { ...asked, kind: 'question', choices }, {});
  }

  /** Gives the runner of a ticket that stands for a sandbox's connections to one host. */
  askForHost(caller: Caller, destination: string, reason: string): Runner {
    const asked = { cwd: caller.key?.sandbox?.directory ?? '', command: destination, stdin: null, reason, work: null };
    return this.#waitFor(caller, { ...asked, kind: 'network', rule: hostRule(destination), policy: NETWORK }, {});
  }

  /** With `place`, the session's state there is stored too. */
  #waitFor(caller: Caller, asked: Asked, shown: Partial<TicketRequest>, place?: Place): Runner {
    const { folder, expirySeconds, tracker } = this.parts;
    const [id, key_id] = [randomBytes(8).toString('hex'), caller.key?.id ?? null];
    let unstarted: Approval | undefined;
    return {
      waitsFor: 'awaiting_approval',
      plan: () => {
        const alike = this.waiting.filter((each) => each.key_id === key_id && each.kind === asked.kind);
        if (alike.length < MAX_WAITING_PER_KEY) return [shown];
        const what =
          asked.kind === 'question' ? 'questions of this key await an answer' : 'commands of this key await approval';
        const message = `${MAX_WAITING_PER_KEY} ${what} already, so this one was not taken`;
        throw new GatewayError('too_many_waiting', message, 'Wait for the owner, or withdraw some with /cancel.', 10);
      },
      load: async ({ session, number, request: { startedAt, key = 'owner', host } }) => {
        const expires_at = asked.kind === 'question' ? NEVER : startedAt + expirySeconds * 1000;
        unstarted = {
          version: 1,
          id,
          session: session.name,
          ticket: number,
          asked_at: startedAt,
          expires_at,
          key,
          key_id,
          host,
          ...asked,
        };
        session.noteAsked(number);
        if (!place) return;
        makeFolder(folder);
        const state = session.stateIn(place.id).snapshot ?? { cwd: place.host.workDir, script: '' };
        writeSnapshot(fileOf(folder, id, 'state'), state);
        await syncPath(fileOf(folder, id, 'state'));
      },
      start: ({ session, number }) => {
        const approval = unstarted as Approval;
        // Only now that the request's id is stored. After a crash before that, a retry must not leave two to approve.
        writeApproval(folder, approval);
        syncPath(folder).catch((err) => this.parts.logger.error({ err }, 'an approval could not be synced'));
        unstarted = undefined;
        this.#follow(approval, tracker.active(session, number) as ActiveTicket);
        this.changed.emit(approval, 'waiting');
        return undefined;
      },
      dispose: () => unstarted && this.#remove(id, 'json', 'state'),
    };
  }

  /** Takes up the tickets that an earlier gateway left waiting. */
  recover(): void {
    const { folder, sessions, tracker, logger } = this.parts;
    for (const approval of readApprovals(folder)) {
      try {
        const session = sessions.find(approval.session);
        const ticket = session?.tickets.read(approval.ticket);
        if (!session || ticket?.outcome.status !== 'awaiting_approval' || ticket.startedAt !== approval.asked_at)
          continue;
        const active = tracker.track(session, ticket.number, ticket);
        active.awaitApproval();
        this.#follow(approval, active);
      } catch (err) {
        logger.error({ err, session: approval.session }, 'a waiting ticket could not be picked up');
      }
    }
    const damaged = keepOnly(
      folder,
      this.waiting.map(({ id }) => id),
    );
    for (const id of damaged) logger.error(`${fileOf(folder, id, 'json')} is damaged, so its command will not run.`);
  }

  /** Ends the tickets that were denied, or not decided in time. Gives those that were approved, each once. */
  takeApproved(): Approved[] {
    const { folder } = this.parts;
    const approved: Approved[] = [];
    for (const [approval, ticket] of this.#waiting) {
      this.#attempt(() => {
        if (Date.now() >= approval.expires_at) decide(folder, approval.id, { state: 'expired' });
        const { state, reason, answer } = readDecision(folder, approval.id) ?? {};
        if (!state) return;
        // The answer is stored before its files go, since doing that twice does no harm.
        if (approval.kind === 'question' && state === 'approved') return ticket.answer(`${answer}\n`);
        if (approval.kind === 'network' && state === 'approved') return ticket.answer('The owner allowed it.\n');
        // From here on a crash leaves the ticket lost, and never approved a second time.
        this.#take(approval, state);
        if (state === 'approved') approved.push({ approval, ticket });
        else if (state === 'cancelled') void ticket.stop('cancelled');
        else if (state === 'expired')
          ticket.endUnstarted('denied', 'Nobody approved it in time, so the request expired.');
        else
          ticket.endUnstarted(
            'denied',
            `The owner ${approval.kind === 'question' ? 'gave no answer' : 'denied it'}${reason ? `: ${reason}` : '.'}`,
          );
      });
    }
    return approved;
  }

  #follow(approval: Approval, ticket: ActiveTicket): void {
    this.#waiting.set(approval, ticket);
    ticket.changed.on((isNews) => {
      // A ticket that ends without news is being left to the next gateway.
      if (!ticket.over || !isNews) return;
      if (this.#waiting.has(approval))
        this.#attempt(() => decide(this.parts.folder, approval.id, { state: 'cancelled' }));
      this.#take(approval, ticket.outcome?.status === 'done' ? 'approved' : 'cancelled');
      this.#remove(approval.id, 'state');
    });
  }

  #take(approval: Approval, state: ApprovalDecision['state']): void {
    if (!this.#waiting.delete(approval)) return;
    this.#remove(approval.id, 'json');
    setTimeout(() => this.#remove(approval.id, 'decision'), KEEP_DECISION_MS).unref();
    this.changed.emit(approval, state);
  }

  #remove(id: string, ...kinds: Parameters<typeof fileOf>[2][]): void {
    for (const kind of kinds) this.#attempt(() => rmSync(fileOf(this.parts.folder, id, kind), { force: true }));
  }

  #attempt(write: () => unknown): void {
    try {
      write();
    } catch (err) {
      this.parts.logger.error({ err }, 'the end of an approval could not be written');
    }
  }
}
