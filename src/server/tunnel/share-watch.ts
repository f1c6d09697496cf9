import { existsSync } from 'node:fs';
import { rmdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { FastifyInstance } from 'fastify';
import type { App } from '../../app/assemble.js';
import type { Settings } from '../../base/settings.js';
import { resolved } from '../../hosts/sandbox/sandbox-rules.js';
import { Entrance, tunnelCaller } from './entrance.js';
import { isRunning, readShare, type Share, sharePath, writeRefusal } from './share-files.js';

// The command line talks to the gateway through files. A watch on them would not see `shellgate share` being killed.
const POLL_EVERY_MS = 250;

/** Keeps an entrance open, and knows the tunnel's address, for as long as a `shellgate share` runs. */
export class ShareWatch {
  #open: { share: Share; entrance: Entrance } | undefined;
  /** The entrance of a share that was refused, or was killed and has left its file. */
  #abandoned: string | undefined;
  #lastFailure = '';
  #timer: NodeJS.Timeout | undefined;
  #looking: Promise<void> | undefined;
  #drained: Promise<void> | undefined;

  constructor(
    private readonly app: FastifyInstance,
    private readonly parts: Pick<App, 'data' | 'settings' | 'logger'>,
  ) {
    app.addHook('onRequest', (request, _reply, done) => {
      const caller = tunnelCaller(request.raw);
      if (caller) Object.defineProperty(request, 'ip', { value: caller });
      done();
    });
    app.addHook('preClose', async () => {
      clearInterval(this.#timer);
      await this.#looking;
      this.#drained = this.#open?.entrance.close();
    });
  }

  get url(): string | undefined {
    return this.#open?.share.url ?? undefined;
  }

  /** Resolves after the first look, so that a gateway which restarts has the tunnel's address from the start. */
  start(): Promise<void> {
    this.#timer = setInterval(() => this.#poll(), POLL_EVERY_MS).unref();
    return this.#poll();
  }

  /** Once the gateway is closing, resolves when the replies that go through the tunnel have ended. */
  async drained(): Promise<void> {
    await this.#drained;
  }

  #poll(): Promise<void> {
    this.#looking ??= this.#look()
      .catch((err) => {
        if (String(err) !== this.#lastFailure) this.parts.logger.error({ err }, "the tunnel's entrance is not open");
        this.#lastFailure = String(err);
      })
      .finally(() => {
        this.#looking = undefined;
      });
    return this.#looking;
  }

  async #look(): Promise<void> {
    const { data, settings, logger } = this.parts;
    let share = existsSync(sharePath(data)) ? readShare(data) : undefined;
    if (share && (share.entrance === this.#abandoned || !(await isRunning(share.owner)))) {
      this.#abandoned = share.entrance;
      share = undefined;
    }
    if (this.#open?.share.entrance !== share?.entrance) await this.#close();
    if (!share) return;
    let entrance = this.#open?.entrance;
    if (!entrance) {
      const reason = reasonToRefuse(settings, share);
      if (reason) {
        this.#abandoned = share.entrance;
        logger.warn(`The tunnel is refused, because the gateway ${reason}.`);
        return writeRefusal(data, share, reason);
      }
      entrance = new Entrance(this.app.server, share.namesCaller);
      await entrance.open(share.entrance);
    }
    this.#open = { share, entrance };
  }

  async #close(): Promise<void> {
    if (!this.#open) return;
    const { share, entrance } = this.#open;
    this.#open = undefined;
    entrance.cutConnections();
    await entrance.close();
    // A share that was killed has left the socket's folder, which is empty now.
    await rmdir(dirname(share.entrance)).catch(() => {});
  }
}

/** A connector is offered WORK_DIR, so a gateway that works elsewhere would share a folder that the owner did not name. */
function reasonToRefuse({ WORK_DIR, CHECKPOINTS }: Settings, { directory }: Share): string | undefined {
  if (resolved(WORK_DIR) !== directory) return `works in ${WORK_DIR}, and needs WORK_DIR=${directory}`;
  return CHECKPOINTS ? undefined : 'needs CHECKPOINTS=true';
}
