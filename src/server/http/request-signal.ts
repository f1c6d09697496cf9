import type { ServerResponse } from 'node:http';
import type { Key } from '../../access/key-files.js';
import type { KeyRing } from '../../access/key-ring.js';
import { sharedController } from '../../base/abort.js';
import { Emitter } from '../../base/emitter.js';
import { HUNG_UP } from '../../replies/reply-context.js';

// A request that only waited is answered with a 401 well within this time.
const CUT_AFTER_MS = 300;

/** Gives each request the signal that ends its wait. */
export class RequestSignals {
  readonly #stopping = new Emitter();
  #stopped = false;

  constructor(private readonly keys: Pick<KeyRing, 'ended'>) {}

  /** It is aborted when the client hangs up, its key ends, or the gateway stops. An ended key also loses its connection. */
  of(response: ServerResponse, key: Key | undefined): AbortSignal {
    const controller = sharedController();
    // With a reason, which saves making an error for every request.
    const abort = () => controller.abort(response.destroyed ? HUNG_UP : 'stopped');
    if (this.#stopped || response.destroyed) abort();
    if (response.destroyed) return controller.signal;
    const cut = (id: string) => {
      if (id !== key?.id) return;
      abort();
      setTimeout(() => response.writableFinished || response.destroy(), CUT_AFTER_MS).unref();
    };
    const disposals = [this.#stopping.on(abort), this.keys.ended.on(cut)];
    response.once('close', () => {
      for (const dispose of disposals) dispose();
      if (!response.writableFinished) abort();
    });
    return controller.signal;
  }

  stop(): void {
    this.#stopped = true;
    this.#stopping.emit();
  }
}
