import { sharedController } from '../base/abort.js';
import { GatewayError } from '../base/errors.js';
import type { StagedChange } from '../files/change-file.js';
import type { Session } from '../store/sessions/session.js';
import type { TicketRequest } from '../store/tickets/ticket.js';
import { doneEnding } from '../store/tickets/ticket.js';
import type { JobHandle, JobResult, OpenTicket, Runner } from './runner.js';

export interface FileResult {
  notes: string[];
  /** What stopped a change of several files part-way. */
  failure?: GatewayError | undefined;
}

/** Makes one change to files. `result` is set when it starts. */
export class FileRunner<Result extends FileResult> implements Runner {
  result: Promise<Result> | undefined;
  #staged: StagedChange<Result> | undefined;
  readonly #cancel = sharedController();

  /** `describe` gives the ticket's output. */
  constructor(
    private readonly stage: () => Promise<StagedChange<Result>>,
    private readonly fields: (session: Session | undefined) => Partial<TicketRequest>,
    private readonly describe: (result: Result) => string,
  ) {}

  get changes(): boolean {
    return this.#staged?.changes ?? false;
  }

  async prepare(): Promise<void> {
    this.#staged = await this.stage();
  }

  plan(session: Session | undefined): Partial<TicketRequest>[] {
    return this.changes ? [this.fields(session)] : [];
  }

  start({ file, request }: OpenTicket): JobHandle {
    const finish = (result: Result): JobResult => {
      try {
        file.appendOutput(Buffer.from(this.describe(result)));
      } catch {
        file.setGap(true);
      }
      const ending = doneEnding(request, file.outputBytes());
      return {
        ending: result.failure?.code === 'cancelled' ? { ...ending, status: 'cancelled', exitCode: null } : ending,
      };
    };
    return { ended: this.#commit().then(finish, () => undefined), stop: () => this.#cancel.abort(changeCancelled()) };
  }

  /** The caller gets any failure from `result`. */
  async startWithoutTicket(): Promise<void> {
    await this.#commit().catch(() => {});
  }

  async dispose(): Promise<void> {
    if (!this.result) await this.#staged?.discard();
  }

  #commit(): Promise<Result> {
    this.result = (this.#staged as StagedChange<Result>).commit(this.#cancel.signal);
    return this.result;
  }
}

export function changeCancelled(): GatewayError {
  return new GatewayError('cancelled', 'The change was cancelled', 'Send it again if it is still needed.');
}
