import type { RelayStatus } from './job-file.js';

// When the command has ended and its pipe is still open, `tee` or the like may be about to write its last lines.
export const LATE_OUTPUT_MS = 100;
// The most that a pipe and the relay's buffer can hold between them.
const IN_FLIGHT_BYTES = 2 * 1024 * 1024;
const GIVE_UP_MS = 5000;

/** Decides when the relay has written all of a command's own output. Make it when the command ends. */
export class OutputEnd {
  readonly #began = performance.now();

  constructor(private readonly bytesAtEnd: number) {}

  get waitedMs(): number {
    return performance.now() - this.#began;
  }

  /** `copier` is the state of the relay's `cat`. Gives `gap` if output may be missing, and `undefined` to look again. */
  check(
    relay: RelayStatus | undefined,
    copier: 'asleep' | 'busy' | 'gone',
    bytes: number,
  ): 'whole' | 'gap' | undefined {
    if (relay?.phase === 'ended' || relay?.phase === 'limit') return 'whole';
    if (relay?.phase === 'copying' && this.waitedMs >= LATE_OUTPUT_MS) {
      // A background child holds the pipe. A relay that sleeps has written all that came before.
      if (copier === 'asleep' || bytes - this.bytesAtEnd > IN_FLIGHT_BYTES) return 'whole';
      if (copier === 'gone' && this.waitedMs >= 5 * LATE_OUTPUT_MS) return 'gap';
    }
    return this.waitedMs >= GIVE_UP_MS ? 'gap' : undefined;
  }
}
