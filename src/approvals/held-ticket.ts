import type { Running } from '../commands/running.js';
import type { Session } from '../sessions/session.js';
import type { Ending, TicketRequest } from '../tickets/ticket.js';
import type { Approval } from './approval-files.js';

/** A ticket that awaits approval. It can be waited for and cancelled like one that runs. */
export class HeldTicket implements Running {
  readonly held = true;
  over = false;
  readonly #listeners = new Set<() => void>();

  constructor(
    readonly session: Session,
    readonly approval: Approval,
    private readonly request: TicketRequest,
    private readonly cancel: () => void,
  ) {}

  onOver(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  async stop(): Promise<void> {
    if (!this.over) this.cancel();
  }

  /** Gives the ticket a result, for a command that has not run in a shell. */
  record(status: Ending['status'], note: string): void {
    const { startedAt, cwd } = this.request;
    const file = this.session.tickets.replace(this.approval.ticket, { ...this.request, notes: [note] });
    const done = status === 'done';
    try {
      const [exitCode, remark] = done ? [0, null] : [null, 'not_started' as const];
      file.record({ status, exitCode, signal: null, durationMs: Date.now() - startedAt, cwd, outputBytes: 0, remark });
    } finally {
      file.close();
    }
  }

  end(): void {
    if (this.over) return;
    this.over = true;
    for (const listener of this.#listeners) listener();
  }
}
