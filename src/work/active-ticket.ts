import type { GatewayError } from '../base/errors.js';
import type { Running } from '../runners/runner.js';
import type { Session } from '../store/sessions/session.js';
import type { Ending, TicketRequest } from '../store/tickets/ticket.js';

/** A ticket whose command has yet to start. It can be waited for and cancelled like one that runs. */
export class HeldTicket implements Running {
  over = false;
  readonly #listeners = new Set<() => void>();

  constructor(
    readonly held: NonNullable<Running['held']>,
    readonly session: Session,
    readonly number: number,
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
  record(status: Ending['status'], note: string, error?: GatewayError): void {
    const { startedAt, cwd } = this.request;
    const file = this.session.tickets.replace(this.number, {
      ...this.request,
      notes: [note],
      error: error && { code: error.code, message: error.message },
    });
    try {
      const [exitCode, remark] = status === 'done' ? [0, null] : [null, 'not_started' as const];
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
