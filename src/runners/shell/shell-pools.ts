import type { RemoteHost } from '../../hosts/connection/remote-host.js';
import type { Host, LocalHost } from '../../hosts/host.js';
import type { DataFolder } from '../../store/data-folder.js';
import type { Snapshot } from '../../store/sessions/snapshot.js';
import { LocalShell } from './local/local-shell.js';
import type { Shell } from './shell.js';
import { type PoolLimits, ShellPool } from './shell-pool.js';

/** A pool for each host, so that no shell passes from one sandbox or machine to another. */
export class ShellPools {
  readonly #pools = new Map<Host, ShellPool>();

  constructor(
    private readonly local: LocalHost,
    private readonly data: DataFolder,
    private readonly limits: Omit<PoolLimits, 'keepsSpare'>,
  ) {}

  get idleCount(): number {
    return [...this.#pools.values()].reduce((sum, pool) => sum + pool.idleCount, 0);
  }

  of(host: Host): ShellPool {
    // Starting a shell holds up its link, and another machine is left with no more than was used.
    const limits = { ...this.limits, keepsSpare: host === this.local };
    const pool = this.#pools.get(host) ?? new ShellPool(() => this.#start(host), limits);
    this.#pools.set(host, pool);
    return pool;
  }

  /** Frees the shells that hold a state which will not be asked for again. */
  forget(state: Snapshot | undefined): void {
    if (state) for (const pool of this.#pools.values()) pool.forget(state);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#pools.values()].map((pool) => pool.close()));
  }

  async #start(host: Host): Promise<Shell> {
    if (host === this.local) return LocalShell.start(this.local, this.data.shells);
    const { RemoteShell } = await import('./remote/remote-shell.js');
    return RemoteShell.start(host as RemoteHost, this.data.remoteShells);
  }
}
