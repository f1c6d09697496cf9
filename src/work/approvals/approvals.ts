import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import type { Logger } from 'pino';
import { GatewayError, toGatewayError } from '../../base/errors.js';
import { syncPath } from '../../base/files.js';
import type { ApprovalEvent } from '../../base/hooks.js';
import type { Admission } from '../../runners/shell/shell-runner.js';
import type { Session } from '../../store/sessions/session.js';
import { SessionState } from '../../store/sessions/session-state.js';
import type { SessionStore } from '../../store/sessions/session-store.js';
import { type Snapshot, writeSnapshot } from '../../store/sessions/snapshot.js';
import type { Ending, TicketRequest } from '../../store/tickets/ticket.js';
import { HeldTicket } from '../active-ticket.js';
import type { Admitted, Commands } from '../admission.js';
import {
  type Approval,
  type ApprovalDecision,
  decide,
  fileOf,
  keepOnly,
  readApprovals,
  readDecision,
  writeApproval,
} from './approval-files.js';

const MAX_WAITING_PER_KEY = 100;
// Kept for a while, so that a second decision that is under way is told that it came too late.
const KEEP_DECISION_MS = 60_000;

type Waiting = HeldTicket & { approval: Approval };

export type Question = Pick<Approval, 'cwd' | 'command' | 'stdin' | 'rule' | 'reason' | 'work'>;

/** Starts approved work. For work that makes no ticket of its own, it gives what the ticket is to say. */
export type Resume = (
  approval: Approval,
  admission: Pick<Admission, 'reserved' | 'beforeStart'>,
) => Promise<string | undefined>;

export interface ApprovalsParts {
  folder: string;
  expirySeconds: number;
  commands: Commands;
  sessions: SessionStore;
  logger: Logger;
  onEvent(approval: Approval, state: ApprovalEvent['state']): void;
}

/** The tickets that wait for the owner. Decisions arrive as files, which only the gateway's user can write. */
export class Approvals {
  readonly #waiting = new Set<Waiting>();
  readonly #starting = new Set<Promise<void>>();

  constructor(private readonly parts: ApprovalsParts) {}

  /** `state` is the session's, with which the command will run however that changes meanwhile. */
  hold(admission: Admission, request: TicketRequest, question: Question, state: Snapshot): Promise<Admitted> {
    const { folder, commands, expirySeconds, onEvent } = this.parts;
    const key_id = request.keyId ?? null;
    if ([...this.#waiting].filter(({ approval }) => approval.key_id === key_id).length >= MAX_WAITING_PER_KEY) {
      const message = `${MAX_WAITING_PER_KEY} commands of this key await approval already, so this one was not taken`;
      throw new GatewayError('too_many_waiting', message, 'Wait for the owner, or withdraw some with /cancel.', 10);
    }
    const approvalOf = (session: string, ticket: number): Approval => ({
      version: 1,
      id,
      session,
      ticket,
      asked_at: request.startedAt,
      expires_at: request.startedAt + expirySeconds * 1000,
      key: request.key ?? 'owner',
      key_id,
      host: request.host,
      ...question,
    });
    const id = randomBytes(8).toString('hex');
    const beforeStart = async (ticket: number) => {
      this.parts.sessions.get(admission.session).noteAsked(ticket);
      writeApproval(folder, approvalOf(admission.session, ticket));
      try {
        writeSnapshot(fileOf(folder, id, 'state'), state);
        await Promise.all([fileOf(folder, id, 'state'), folder].map(syncPath));
        await admission.beforeStart(ticket);
      } catch (error) {
        this.#remove(id, 'json', 'state');
        throw error;
      }
    };
    return commands.startElsewhere(
      { ...admission, beforeStart },
      {
        request,
        held: { status: 'awaiting_approval' },
        begin: (session, ticket, file) => {
          file.close();
          const held = this.#follow(session, approvalOf(session.name, ticket), request);
          onEvent(held.approval, 'waiting');
          return held;
        },
      },
    );
  }

  /** Takes up the tickets that an earlier gateway left waiting. */
  recover(): void {
    const { folder, sessions, commands, logger } = this.parts;
    for (const approval of readApprovals(folder)) {
      try {
        const session = sessions.find(approval.session);
        const ticket = session?.tickets.read(approval.ticket);
        if (!session || ticket?.outcome.status !== 'awaiting_approval' || ticket.startedAt !== approval.asked_at)
          continue;
        commands.runs.add(session, ticket.number, this.#follow(session, approval, ticket));
      } catch (err) {
        logger.error({ err, session: approval.session }, 'a waiting ticket could not be picked up');
      }
    }
    keepOnly(
      folder,
      [...this.#waiting].map(({ approval }) => approval.id),
    );
  }

  /** Acts on the decisions that have come, and on those that have not come in time. */
  look(resume: Resume): void {
    const { folder } = this.parts;
    for (const held of this.#waiting) {
      const { id, expires_at } = held.approval;
      if (Date.now() >= expires_at) decide(folder, id, { state: 'expired' });
      const decision = readDecision(folder, id);
      if (decision?.state === 'approved') {
        const starting = this.#start(held, resume).finally(() => this.#starting.delete(starting));
        this.#starting.add(starting);
      } else if (decision) this.#turnDown(held, decision);
    }
  }

  get waiting(): Approval[] {
    return [...this.#waiting].map(({ approval }) => approval);
  }

  async settled(): Promise<void> {
    await Promise.all(this.#starting);
  }

  #follow(session: Session, approval: Approval, request: TicketRequest): Waiting {
    const ticket = new HeldTicket('approval', session, approval.ticket, request, () => {
      this.#attempt(() => decide(this.parts.folder, approval.id, { state: 'cancelled' }));
      this.#turnDown(held, { state: 'cancelled' });
    });
    const held = Object.assign(ticket, { approval });
    this.#waiting.add(held);
    return held;
  }

  #turnDown(held: Waiting, { state, reason }: ApprovalDecision): void {
    this.#take(held, state);
    if (state === 'cancelled') this.#finish(held, 'cancelled', 'It was cancelled while it awaited approval.');
    else if (state === 'expired') this.#finish(held, 'denied', 'Nobody approved it in time, so the request expired.');
    else this.#finish(held, 'denied', reason ? `The owner denied it: ${reason}` : 'The owner denied it.');
  }

  async #start(held: Waiting, resume: Resume): Promise<void> {
    const { folder, commands } = this.parts;
    const { session, approval } = held;
    // From here on a crash leaves the ticket lost, and never approved a second time.
    this.#take(held, 'approved');
    const reserved = {
      session,
      ticket: approval.ticket,
      state: new SessionState(fileOf(folder, approval.id, 'state')),
    };
    const beforeStart = async () => {
      if (held.over) throw new Error('cancelled');
    };
    try {
      await syncPath(folder);
      const result = await resume(approval, { reserved, beforeStart });
      if (result !== undefined) return this.#finish(held, 'done', result);
      const run = commands.runs.find(session, approval.ticket);
      if (run && run !== held) run.onOver(() => this.#remove(approval.id, 'state'));
      held.end();
    } catch (error) {
      if (held.over) return this.#finish(held, 'cancelled', 'It was cancelled before it could start.');
      if (!(error instanceof GatewayError)) this.parts.logger.error({ err: error }, 'approved work failed to start');
      const failure = toGatewayError(error);
      this.#finish(
        held,
        failure.code === 'policy_denied' ? 'denied' : 'lost',
        `It was approved, but could not be started. ${failure.message}. ${failure.hint}`,
        failure,
      );
    }
  }

  #take(held: Waiting, state: ApprovalDecision['state']): void {
    if (!this.#waiting.delete(held)) return;
    const { id } = held.approval;
    this.#remove(id, 'json');
    setTimeout(() => this.#remove(id, 'decision'), KEEP_DECISION_MS).unref();
    this.parts.onEvent(held.approval, state);
  }

  #finish(held: Waiting, status: Ending['status'], note: string, error?: GatewayError): void {
    if (this.parts.sessions.isCurrent(held.session)) this.#attempt(() => held.record(status, note, error));
    this.#remove(held.approval.id, 'state');
    held.end();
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
