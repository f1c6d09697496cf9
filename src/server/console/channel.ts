import type { RawData, WebSocket } from 'ws';
import { perform } from '../../app/request-path.js';
import { GatewayError, toGatewayError } from '../../base/errors.js';
import { parseJson } from '../../base/files.js';
import { type FeedEvent, REFUSED, type TerminalEvent } from '../../operations/console/views.js';
import type { Arrival, Call, Operation } from '../../operations/operation.js';
import type { DataReply } from '../../replies/reply.js';
import { stringify } from '../../replies/serialize.js';

const PING_MS = 20_000;

/** One WebSocket of the console. It ends with its key, its sign-in, or its peer's silence. */
export class Channel {
  /** For what has been admitted through `perform`, and goes on. */
  readonly call: Call;
  readonly #disposals: (() => void)[] = [];

  constructor(
    private readonly socket: WebSocket,
    private readonly arrival: Arrival,
    signedIn: () => boolean,
  ) {
    this.call = { ...arrival, trail: { details: { operation: 'terminal_type' }, recorded: true } };
    let answered = true;
    const timer = setInterval(() => {
      if (!signedIn()) this.refuse('You have been signed out.');
      else if (answered) socket.ping();
      else socket.terminate();
      answered = false;
    }, PING_MS);
    socket.on('pong', () => {
      answered = true;
    });
    socket.on('error', () => socket.terminate());
    socket.once('close', () => {
      for (const dispose of this.#disposals.splice(0)) dispose();
    });
    this.onClose(() => clearInterval(timer));
    const { key } = arrival.caller;
    if (key) this.onClose(arrival.services.keys.onEnd(key, () => this.refuse('Your key has ended.')));
  }

  get open(): boolean {
    return this.socket.readyState === this.socket.OPEN;
  }

  onClose(dispose: () => void): void {
    if (this.socket.readyState === this.socket.CLOSED) dispose();
    else this.#disposals.push(dispose);
  }

  onMessage(listener: (message: Buffer | Record<string, unknown>) => void): void {
    this.socket.on('message', (data: RawData, binary) => {
      if (this.open) listener(binary ? (data as Buffer) : Object(parseJson(String(data))));
    });
  }

  async perform<Result>(operation: Operation, given: Record<string, unknown>): Promise<Result> {
    return ((await perform(operation, given, { ...this.arrival, notes: [] })) as DataReply).json() as Result;
  }

  /** Resolves when the system has taken it. Only what the owner must decide on is sent unmasked. */
  send(event: FeedEvent | TerminalEvent | Buffer): Promise<void> {
    const exact = Buffer.isBuffer(event) || event.type === 'approvals';
    const data = Buffer.isBuffer(event)
      ? event
      : exact
        ? JSON.stringify(event)
        : stringify(event, this.arrival.services.mask);
    return new Promise((resolve) => this.socket.send(data, () => resolve()));
  }

  /** Runs a task that nobody waits for, and tells the peer if it fails. With `vital`, that ends the socket. */
  attempt(task: () => Promise<unknown>, vital = false): Promise<void> {
    return Promise.resolve()
      .then(task)
      .then(
        () => {},
        (err) => {
          if (!(err instanceof GatewayError)) this.arrival.services.logger.error({ err }, "a console's socket failed");
          const { message } = toGatewayError(err);
          return vital ? this.refuse(message) : this.send({ type: 'error', message });
        },
      );
  }

  refuse(message: string): void {
    void this.send({ type: 'error', message });
    this.socket.close(REFUSED);
  }

  end(): void {
    this.socket.close(1000);
  }
}
