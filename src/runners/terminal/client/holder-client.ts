import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { GrowingMask } from '../../../output/mask.js';
import { type GatewayCalls, type Greeting, type HolderCalls, PROTOCOL } from '../protocol/calls.js';
import { Channel, ChannelClosed } from '../protocol/channel.js';
import type { TerminalEvent } from '../protocol/events.js';
import { withShortPath } from '../protocol/holder-files.js';
import type { HeldTerminal } from './held-terminal.js';

// A holder without terminals is kept for this long, since starting one takes far longer than starting a terminal.
const LINGER_MS = 2000;
// A holder that takes longer than these has been stopped, or is stuck, and must not hold up a start or a stop.
const GREETING_MS = 15_000;
const PARTING_MS = 5000;

export interface ClientParts {
  mask: GrowingMask;
  logger: Logger;
  /** Resolves when the event may be forgotten. If it rejects, the next gateway gets the event again. */
  onEvent(event: TerminalEvent): Promise<void>;
}

/** The gateway's end of the socket to one holder. */
export class HolderClient {
  readonly channel: Channel<GatewayCalls, HolderCalls>;
  /** By id, with those that are being opened. */
  readonly terminals = new Map<string, HeldTerminal>();
  /** The gateway has let go of it, and its terminals go on. */
  detached = false;
  readonly #handling = new Set<Promise<void>>();
  readonly #socketClosed: Promise<unknown>;
  /** What came before `follow`, and so may be about terminals that the gateway does not know yet. */
  #early: (() => void)[] | undefined = [];
  #timer: NodeJS.Timeout | undefined;

  private constructor(
    private readonly socket: Socket,
    private readonly parts: ClientParts,
  ) {
    const { mask, logger } = parts;
    this.channel = new Channel<GatewayCalls, HolderCalls>(
      socket,
      {
        event: (event) => this.#inTurn(() => void this.deliver(event)),
        ended: ({ id, status, screen }) => this.#inTurn(() => this.terminals.get(id)?.end(status, screen)),
        failed: ({ error, ...where }) => logger.error({ err: error, ...where }, 'a terminal could not be followed'),
      },
      (err) => logger.error({ err }, 'the holder of terminals could not be understood'),
    );
    this.#socketClosed = new Promise((resolve) => socket.once('close', resolve));
    const hide = () => this.channel.tell('hide', mask.secrets());
    const stopHiding = mask.grown.on(hide);
    hide();
    this.channel.closed.on(() => {
      stopHiding();
      clearTimeout(this.#timer);
      this.#inTurn(() => this.#lose());
    });
  }

  /** Rejects with the system's error if nothing listens there. Gives `undefined` for a holder that cannot be used. */
  static async connect(path: string, parts: ClientParts): Promise<[HolderClient, Greeting] | undefined> {
    const socket = await withShortPath(path, async (short) => {
      const connecting = connect(short);
      await once(connecting, 'connect');
      return connecting;
    });
    const client = new HolderClient(socket, parts);
    const { channel } = client;
    const hello = channel.call('hello', { pid: process.pid }).catch((err) => {
      if (!(err instanceof ChannelClosed)) parts.logger.error({ err }, 'a holder of terminals refused the gateway');
    });
    const greeting = await Promise.race([hello, sleep(GREETING_MS, undefined, { ref: false })]);
    if (greeting && greeting.version >= PROTOCOL.oldest && greeting.version <= PROTOCOL.version)
      return [client, greeting];
    // Terminals that no gateway can watch or stop must not go on.
    if (channel.open) parts.logger.warn({ version: greeting?.version }, 'terminals that cannot be used were hung up');
    channel.tell('hangUp', {});
    await client.disconnect();
    return undefined;
  }

  /** Call it once the greeting's terminals and events have been taken up. */
  follow(): void {
    const early = this.#early ?? [];
    this.#early = undefined;
    for (const step of early) step();
    this.lingerIfIdle();
  }

  deliver(event: TerminalEvent): Promise<void> {
    if (this.detached) return Promise.resolve();
    const handled: Promise<void> = this.parts
      .onEvent(event)
      .then(
        () => this.channel.tell('confirm', { serial: event.serial }),
        (err) => this.parts.logger.error({ err, kind: event.kind }, "a terminal's event could not be dealt with"),
      )
      .finally(() => this.#handling.delete(handled));
    this.#handling.add(handled);
    return handled;
  }

  /** A holder ends only when it has no gateway, so it cannot end just as a terminal is being opened. */
  lingerIfIdle(): void {
    clearTimeout(this.#timer);
    if (this.terminals.size > 0 || !this.channel.open) return;
    this.#timer = setTimeout(() => this.terminals.size === 0 && this.disconnect(), LINGER_MS);
  }

  async hangUp(): Promise<void> {
    const hungUp = this.channel.call('hangUp', {}).catch(() => {});
    await Promise.race([hungUp, sleep(PARTING_MS, undefined, { ref: false })]);
    this.#lose();
    await this.disconnect();
  }

  /** Resolves when the holder has stored what it still has to tell, and has ended if it has no terminals. */
  async disconnect(): Promise<void> {
    this.detached = true;
    await Promise.all(this.#handling);
    this.channel.close();
    await Promise.race([this.#socketClosed, sleep(PARTING_MS, undefined, { ref: false })]);
    this.socket.destroy();
  }

  #lose(): void {
    if (!this.detached) for (const terminal of this.terminals.values()) terminal.lose();
  }

  #inTurn(step: () => void): void {
    if (this.#early) this.#early.push(step);
    else step();
  }
}
