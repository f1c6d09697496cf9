import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, lstatSync, rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { shuttingDown, systemCode } from '../../../base/errors.js';
import { FILE_MODE } from '../../../base/files.js';
import { createMask, NO_MASK } from '../../../output/mask.js';
import { type GatewayCalls, type HolderCalls, type OpenRequest, PROTOCOL, type Status } from '../protocol/calls.js';
import { type CallContext, Channel, type Handlers } from '../protocol/channel.js';
import { currentBuild, EVENTS, SOCKET, withShortPath } from '../protocol/holder-files.js';
import { Hosted, type HostedParts } from './hosted.js';
import { Machines } from './machines.js';
import { Outbox } from './outbox.js';
import { startTerminal } from './start-terminal.js';
import { terminalCalls } from './terminal-calls.js';

const CHECK_SOCKET_MS = 1000;

/** Has the live terminals, and serves one gateway at a time. It ends when it has neither. */
export class Holder {
  readonly name = `${process.pid}-${randomBytes(3).toString('hex')}`;
  readonly #build = currentBuild();
  readonly #socketPath: string;
  readonly #outbox: Outbox;
  readonly #terminals = new Map<string, Hosted>();
  readonly #machines = new Machines();
  #gateway: Channel<HolderCalls, GatewayCalls> | undefined;
  #greetings = 0;
  #mask = NO_MASK;
  #reasonsToStay = 0;
  #shuttingDown = false;

  constructor(
    folder: string,
    private readonly exit: () => void,
  ) {
    this.#socketPath = join(folder, this.name + SOCKET);
    this.#outbox = new Outbox(join(folder, this.name + EVENTS));
  }

  async listen(): Promise<void> {
    const server = createServer({ allowHalfOpen: true }, (socket) => this.#accept(socket));
    await withShortPath(this.#socketPath, (path) => once(server.listen(path), 'listening'));
    server.on('error', (error) => this.logError(error));
    chmodSync(this.#socketPath, FILE_MODE);
    setInterval(() => this.#check(), CHECK_SOCKET_MS);
  }

  /** Keeps the process until the function that it gives is called. */
  stay(): () => void {
    this.#reasonsToStay++;
    return () => {
      this.#reasonsToStay--;
      this.#exitIfDone();
    };
  }

  logError(error: unknown, where: { session?: string; terminal?: string } = {}): void {
    this.#gateway?.tell('failed', { error, ...where });
  }

  async shutDown(): Promise<void> {
    this.#shuttingDown = true;
    await this.#hangUp();
    this.#gateway?.close();
    this.#exitIfDone();
  }

  #accept(socket: Socket): void {
    // The sessions folder has been moved, and the terminals' paths are of no use to its new gateway.
    if (this.#isCutOff()) {
      socket.destroy();
      return;
    }
    const channel: Channel<HolderCalls, GatewayCalls> = new Channel<HolderCalls, GatewayCalls>(
      socket,
      this.#calls(() => channel),
      (error) => this.logError(error),
    );
    channel.closed.on(() => {
      if (this.#gateway !== channel) return;
      this.#gateway = undefined;
      this.#outbox.disconnect();
      this.#check();
    });
  }

  #calls(caller: () => Channel<HolderCalls, GatewayCalls>): Handlers<HolderCalls, GatewayCalls> {
    return {
      ...terminalCalls((id) => this.#terminals.get(id)),
      hello: ({ pid }) => {
        const earlier = this.#gateway;
        this.#gateway = caller();
        if (earlier !== this.#gateway) earlier?.close();
        this.#greetings++;
        this.#machines.gatewayPid = pid;
        return {
          version: PROTOCOL.version,
          build: this.#build,
          terminals: [...this.#terminals.values()].map((hosted) => hosted.describe()),
          events: this.#outbox.connect((event) => this.#gateway?.tell('event', event)),
        };
      },
      hide: (secrets) => {
        this.#mask = createMask(secrets);
      },
      open: (request, context) => this.#open(request, context).finally(this.stay()),
      confirm: ({ serial }) => this.#outbox.confirm(serial),
      hangUp: () => this.#hangUp(),
    };
  }

  async #open(request: OpenRequest, context: CallContext<GatewayCalls>): Promise<Status> {
    const { id, session, name } = request;
    const greetings = this.#greetings;
    const onError = (error: unknown) => this.logError(error, { session, terminal: name });
    const { machine, release } = await this.#machines.take(request.remote, context);
    const live = await startTerminal(machine, request, context, { mask: () => this.#mask, onError }).catch((error) => {
      void release();
      throw error;
    });
    const parts: HostedParts = {
      outbox: this.#outbox,
      onEnd: (status, screen) => {
        this.#terminals.delete(id);
        this.#gateway?.tell('ended', { id, status, screen });
      },
    };
    const hosted = new Hosted(request, live, parts);
    this.#terminals.set(id, hosted);
    // What a closed terminal started may take longer to end than its program.
    void hosted.gone
      .then(() => live.close('closed'))
      .then(release)
      .finally(this.stay());
    if (greetings === this.#greetings && !this.#shuttingDown) return hosted.status();
    // The gateway that asked has been replaced by one that takes this terminal for lost.
    await live.close('lost');
    throw shuttingDown();
  }

  async #hangUp(): Promise<void> {
    await Promise.all([...this.#terminals.values()].map(({ live, gone }) => live.close('lost').then(() => gone)));
  }

  #check(): void {
    if (!this.#gateway && this.#isCutOff()) void this.shutDown();
    else this.#exitIfDone();
  }

  /** Without its socket, as after the sessions folder was deleted, no gateway will ever find it. */
  #isCutOff(): boolean {
    try {
      return !lstatSync(this.#socketPath).isSocket();
    } catch (error) {
      return systemCode(error) === 'ENOENT' || systemCode(error) === 'ENOTDIR';
    }
  }

  #exitIfDone(): void {
    if (this.#gateway) return;
    // Results that a full disk has refused are only here.
    const stored = this.#outbox.store() || this.#shuttingDown;
    if (this.#reasonsToStay > 0 || !stored) return;
    try {
      rmSync(this.#socketPath, { force: true });
    } finally {
      this.exit();
    }
  }
}
