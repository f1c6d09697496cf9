import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { listKeys } from '../../access/key-files.js';
import { StartupError } from '../../base/errors.js';
import { makeFolder } from '../../base/files.js';
import {
  isRunning,
  knownProcess,
  readRefusal,
  readShare,
  type Share,
  sharePath,
  writeShare,
} from '../../server/tunnel/share-files.js';
import { lockFolder } from '../../store/folder-lock.js';
import { changedSettings } from '../env-changes.js';
import { findAddress } from '../find-gateway.js';
import type { OwnGateway } from '../owner.js';
import { startGateway } from '../start-gateway.js';
import { EnvWatch } from './env-watch.js';
import { revokeFetchKey } from './fetch-key.js';
import { Relay } from './relay.js';
import { asSetting } from './share-home.js';
import { pause, until } from './waiting.js';

const ANSWER_MS = 15_000;
// An owner who restarts the gateway by hand has this long before it is done for them.
const REVIVE_AFTER_MS = 5000;
// The system cuts a socket's path at about 104 bytes.
const MAX_TMPDIR_BYTES = 60;

/** A gateway for as long as it is shared. Only one process at a time can share it. */
export class SharedGateway {
  readonly relay: Relay;
  readonly #env: EnvWatch;

  private constructor(
    public own: OwnGateway,
    private share: Share,
    private readonly unlock: () => void,
  ) {
    this.relay = new Relay(share.entrance);
    this.#env = new EnvWatch(join(own.cwd, '.env'));
  }

  /** Takes over from a share that was killed: its key is revoked, and its gateway becomes this one's to stop. */
  static async claim(own: OwnGateway, directory: string, namesCaller: boolean): Promise<SharedGateway> {
    const { data } = own;
    const owner = await knownProcess(process.pid);
    if (!owner) throw new StartupError('Processes cannot be listed here. Install `ps`.');
    makeFolder(data.share);
    const unlock = await lockFolder(data.share, '').catch((error) => {
      if (!(error instanceof StartupError)) throw error;
      const other = readShare(data);
      const where = other?.url ? `, at ${other.url} (pid ${other.owner.pid})` : '';
      throw new StartupError(`This folder is shared already${where}. Use that address, or end that share first.`);
    });
    const last = readShare(data);
    if (last?.key) revokeFetchKey(data, last.key);
    const started = last?.started && (await isRunning(last.started)) ? last.started : null;
    const base = Buffer.byteLength(tmpdir()) > MAX_TMPDIR_BYTES ? '/tmp' : tmpdir();
    const entrance = join(mkdtempSync(join(base, 'shellgate-share-')), 'entrance');
    const share: Share = { version: 1, owner, directory, entrance, namesCaller, url: null, key: null, started };
    return new SharedGateway(own, share, unlock);
  }

  /** Whether a share started it. Any other is left running. */
  get isOurs(): boolean {
    return this.share.started !== null;
  }

  update(change: Partial<Pick<Share, 'url' | 'key' | 'started'>>): void {
    this.share = { ...this.share, ...change };
    writeShare(this.own.data, this.share);
  }

  /** Joins the gateway or starts it, and waits until it takes the tunnel's connections. */
  async connect(signal: AbortSignal): Promise<void> {
    const { settings, data, cwd } = this.own;
    this.update({});
    if (this.isOurs && (await changedSettings(data)).length > 0) await this.#stopForChange();
    if (!(await findAddress(settings))) await this.#start();
    const refusal = () => readRefusal(data, this.share);
    const answered = await until(() => refusal() || this.relay.reachesGateway(), ANSWER_MS, signal);
    if (refusal())
      throw new StartupError(
        `The gateway that is running in ${cwd} ${refusal()}. Stop it first, or set SHELLGATE_HOME to another folder.`,
      );
    if (!answered && !signal.aborted)
      throw new StartupError(`The gateway in ${cwd} does not take a tunnel. It may be an older version: restart it.`);
  }

  /** Until `signal` is aborted, starts our own gateway again if it ends or its `.env` changes. */
  async keepRunning(signal: AbortSignal, onNewSettings: () => Promise<void>): Promise<void> {
    while (this.isOurs && !signal.aborted) {
      await pause(1000, signal);
      const next = await this.#env.look(this.own);
      // A gateway that the owner has started by hand in place of ours is not ours to stop.
      if (next && this.share.started && (await isRunning(this.share.started)) && !signal.aborted)
        await this.#restart(next, signal)
          .then(onNewSettings)
          .catch((error: Error) => console.error(error.message));
      if ((await until(() => this.relay.reachesGateway(), REVIVE_AFTER_MS, signal)) || signal.aborted) continue;
      if (this.share.started && (await isRunning(this.share.started))) continue;
      console.error('The gateway has ended. Starting it again.');
      await this.#start().catch((error: Error) => console.error(error.message));
    }
  }

  /** Undoes all that sharing did, and tells whether that included stopping the gateway. */
  async release(): Promise<boolean> {
    const { data } = this.own;
    const { key, started, entrance } = this.share;
    this.relay.close();
    if (key) revokeFetchKey(data, key);
    rmSync(sharePath(data), { force: true });
    const stops = started !== null && (await isRunning(started));
    if (stops) {
      // It is the gateway that ends a revoked key's commands, so it must get to that first.
      await until(() => listKeys(data.keys).revokedIds.length === 0, ANSWER_MS);
      await this.#stop();
    } else await until(async () => !(await this.relay.reachesGateway()), ANSWER_MS);
    rmSync(dirname(entrance), { recursive: true, force: true });
    this.unlock();
    return stops;
  }

  async #restart(next: OwnGateway, signal: AbortSignal): Promise<void> {
    await this.#stopForChange();
    this.own = next;
    await this.#start();
    await until(() => this.relay.reachesGateway(), ANSWER_MS, signal);
  }

  async #stopForChange(): Promise<void> {
    const changed = await changedSettings(this.own.data);
    console.error(
      `${changed.join(', ')} changed in ${join(this.own.cwd, '.env')}. Restarting the gateway, which closes its terminals.`,
    );
    if (!(await this.#stop())) throw new StartupError(`The gateway (pid ${this.share.started?.pid}) does not stop.`);
  }

  /** Tells whether our own gateway has ended. */
  async #stop(): Promise<boolean> {
    const { started } = this.share;
    if (!started) return true;
    if (await isRunning(started)) process.kill(started.pid, 'SIGTERM');
    return until(async () => !(await isRunning(started)), ANSWER_MS);
  }

  async #start(): Promise<void> {
    const env = { ...process.env, WORK_DIR: asSetting(this.share.directory), CHECKPOINTS: 'true' };
    const { pid } = await startGateway(this.own.settings, this.own.cwd, env);
    this.update({ started: (pid && (await knownProcess(pid))) || null });
  }
}
