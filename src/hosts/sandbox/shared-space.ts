import { join } from 'node:path';
import type { SandboxConfig } from '../../access/sandbox-config.js';
import { shuttingDown } from '../../base/errors.js';
import { probeMount } from '../local/mounts.js';
import type { Anchored } from './anchor.js';
import { Anchor } from './anchor.js';
import type { Listener } from './listeners.js';
import { openListeners } from './listeners.js';
import { mountReadOnly } from './protect/mounts.js';
import { Protection } from './protect/protection.js';
import type { SetAside } from './protect/set-aside.js';
import { SetAsideFiles } from './protect/set-aside.js';
import { keyFolder, kill, runningSandboxes } from './sandbox-processes.js';

// A mount that the owner's git has undone is renewed, and a new task file is set aside, within this time.
const CHECK_EVERY_MS = 250;
// Sandboxes in which that has failed this many times in a row are ended.
const MAX_FAILED_CHECKS = 20;

/** What sandboxes need of the gateway's work. `shellgate key add` tries a sandbox without it. */
export interface SandboxServices {
  /** Accepts from the listeners until the function that it gives is called. `anchor` is a process in their network. */
  serve(keyId: string, anchor: number, listeners: Listener[]): Promise<() => void>;
  isBusy(keyId: string): boolean;
  /** For work in a terminal, which could be over before `isBusy` is next asked. */
  expectWork(keyId: string): void;
  onSetAside(keyId: string, files: SetAside[]): void;
  onError(error: unknown): void;
}

export interface SharedSpaceParts {
  /** Where the sandboxes' own folders are. */
  folder: string;
  services(): SandboxServices | undefined;
}

/** What all of one key's sandboxes have in common: the network with its proxy, the limits, and the protected files. */
export class SharedSpace {
  readonly anchor: Anchor;
  readonly protection: Protection | undefined;
  /** The latest that was joined. */
  anchored: Anchored | undefined;
  #serving: { pid: number; stop: Promise<() => void> } | undefined;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(
    private readonly parts: SharedSpaceParts,
    private readonly keyId: string,
    private readonly confinement: SandboxConfig,
    private readonly env: Record<string, string>,
  ) {
    const own = keyFolder(parts.folder, keyId);
    this.anchor = new Anchor(own, confinement, env);
    this.protection =
      confinement.protect &&
      new Protection({
        directory: confinement.directory,
        statePath: join(own, 'protected.json'),
        aside: new SetAsideFiles(parts.folder),
        env,
        isBusy: () => parts.services()?.isBusy(keyId) ?? false,
        onSetAside: (files) => parts.services()?.onSetAside(keyId, files),
        mount: (paths) => this.#mount(paths),
      });
  }

  /** Gets it ready for a new sandbox. */
  async open(): Promise<Anchored> {
    const anchored = await this.anchor.findOrStart();
    await this.#attend(anchored);
    return anchored;
  }

  /** Serves and protects what an earlier gateway left running, if it left anything. */
  async resume(): Promise<void> {
    const anchored = await this.anchor.find();
    if (anchored) await this.#attend(anchored);
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    await this.#stopServing();
    await this.anchor.release();
  }

  async #attend(anchored: Anchored): Promise<void> {
    if (this.#closed) throw shuttingDown();
    this.anchored = anchored;
    if (this.protection && !this.#timer) this.#checkLater(this.protection, 0);
    const { allow_net: allowed } = this.confinement;
    if (!allowed) return;
    if (this.#serving?.pid !== anchored.pid) {
      void this.#stopServing();
      this.#serving = { pid: anchored.pid, stop: this.#serve(anchored, allowed) };
    }
    await this.#serving.stop.catch((error) => {
      this.#serving = undefined;
      throw error;
    });
  }

  async #serve(anchored: Anchored, allowed: string[]): Promise<() => void> {
    const listeners = await openListeners(this.anchor.enter(anchored), allowed, this.env);
    const stop = await this.parts.services()?.serve(this.keyId, anchored.pid, listeners);
    return () => {
      for (const { server } of listeners) server.close();
      stop?.();
    };
  }

  async #stopServing(): Promise<void> {
    await this.#serving?.stop.then(
      (stop) => stop(),
      () => {},
    );
  }

  async #mount(paths: string[]): Promise<void> {
    const anchor = (await this.anchor.find())?.pid ?? 0;
    for (const sandbox of await runningSandboxes(this.parts.folder, this.keyId))
      await mountReadOnly({ anchor, sandbox }, this.confinement.directory, paths, this.env);
  }

  #checkLater(protection: Protection, failures: number): void {
    const check = async () => {
      try {
        await probeMount(this.confinement.directory);
        await protection.check('quick');
        return 0;
      } catch (error) {
        if (failures + 1 < MAX_FAILED_CHECKS) return failures + 1;
        this.parts.services()?.onError(error);
        for (const pid of await runningSandboxes(this.parts.folder, this.keyId)) kill(pid);
        return 0;
      }
    };
    const again = (count: number) => this.#closed || this.#checkLater(protection, count);
    this.#timer = setTimeout(() => check().then(again, () => again(0)), CHECK_EVERY_MS).unref();
  }
}
