import { onAbort } from '../../base/abort.js';
import type { Snapshot } from '../../store/sessions/snapshot.js';
import type { Shell } from './shell.js';

// Starting a shell holds up the gateway for a few milliseconds, so the spare waits until the reply has gone.
const SPARE_DELAY_MS = 30;

export interface PoolLimits {
  maxIdle: number;
  idleSeconds: number;
  keepsSpare: boolean;
}

/** The idle shells of one host. A session gets back the one that holds its state, for as long as that one lives. */
export class ShellPool {
  /** Least recently used first, each with the function that stops watching it. */
  readonly #idle = new Map<Shell, () => void>();
  #spareTimer: NodeJS.Timeout | undefined;
  #spare: Promise<void> | undefined;
  #closed = false;

  constructor(
    private readonly start: () => Promise<Shell>,
    private readonly limits: PoolLimits,
  ) {}

  get idleCount(): number {
    return this.#idle.size;
  }

  /** Gives a shell that holds `state`, or else a blank one. */
  async acquire(state: Snapshot | undefined): Promise<Shell> {
    const resident = this.#take(state);
    if (resident) return resident;
    const shell = this.#take('blank') ?? this.#recycle() ?? (await this.start());
    if (this.limits.keepsSpare) this.#spareTimer ??= setTimeout(() => this.#startSpare(), SPARE_DELAY_MS).unref();
    return shell;
  }

  release(shell: Shell): void {
    if (this.#closed || shell.lost.aborted) {
      shell.close();
      return;
    }
    if (shell.holds === 'other') shell.reset();
    const timer = setTimeout(() => this.#evict(shell), this.limits.idleSeconds * 1000);
    const stopListening = onAbort(shell.lost, () => this.#evict(shell));
    this.#idle.set(shell, () => {
      clearTimeout(timer);
      stopListening();
    });
    const [oldest] = this.#idle.keys();
    if (oldest && this.#idle.size > this.limits.maxIdle) this.#evict(oldest);
  }

  /** Frees the shells that hold a state which will not be asked for again. */
  forget(state: Snapshot): void {
    for (const shell of this.#idle.keys()) if (shell.holds === state) shell.reset();
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#spareTimer);
    for (const shell of this.#idle.keys()) this.#evict(shell);
    await this.#spare;
  }

  #take(holds: Shell['holds'] | undefined): Shell | undefined {
    for (const shell of this.#idle.keys()) {
      if (shell.holds !== holds) continue;
      this.#remove(shell);
      if (shell.usable()) return shell;
      shell.close();
    }
    return undefined;
  }

  /** In a full pool, a new worker in the oldest shell is cheaper than closing that shell and starting another. */
  #recycle(): Shell | undefined {
    const [oldest] = this.#idle.keys();
    if (!oldest || this.#idle.size < this.limits.maxIdle) return undefined;
    oldest.reset();
    return this.#take('blank');
  }

  /** Keeps one blank shell ready for a new session, or for a command that arrives while its session is busy. */
  #startSpare(): void {
    const ready = [...this.#idle.keys()].some(({ holds }) => holds === 'blank');
    const wanted = !ready && !this.#closed && this.#idle.size < this.limits.maxIdle;
    this.#spare = (wanted ? this.start().then((shell) => this.release(shell)) : Promise.resolve())
      // The next command meets the same failure, and has a caller to tell.
      .catch(() => {})
      .finally(() => {
        this.#spareTimer = undefined;
      });
  }

  #remove(shell: Shell): void {
    this.#idle.get(shell)?.();
    this.#idle.delete(shell);
  }

  #evict(shell: Shell): void {
    this.#remove(shell);
    shell.close();
  }
}
