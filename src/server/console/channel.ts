import type { RawData, WebSocket } from 'ws';
import type { App } from '../../app/assemble.js';
import { onAbort, sharedController } from '../../base/abort.js';
import { GatewayError, toGatewayError } from '../../base/errors.js';
import { parseJson } from '../../base/files.js';
import { type FeedEvent, HEARTBEAT, REFUSED, type TerminalEvent } from '../../operations/console/views.js';
import type { Context, Operation, Request } from '../../operations/operation.js';
import type { DataReply } from '../../replies/reply.js';
import { stringify } from '../../replies/serialize.js';

const PING_MS = 20_000;
const USES = [
  'sessions',
  'tracker',
  'terminals',
  'approvals',
  'notices',
  'signer',
  'baseUrl',
  'keys',
  'grants',
  'data',
] as const;

/** One WebSocket of the console. It ends with its key, its sign-in, or its peer's silence. */
export class Channel {
  /** For showing more of what the request path has let it see. */
  readonly context: Context<(typeof USES)[number]>;
  readonly #closed = sharedController();

  constructor(
    private readonly parts: Pick<App, 'requests' | 'keys' | 'mask' | 'logger'>,
    private readonly socket: WebSocket,
    private readonly request: Request,
    private readonly signedIn: () => boolean,
  ) {
    this.request = { ...request, signal: this.#closed.signal };
    this.context = parts.requests.contextFor({ name: 'socket', uses: USES }, this.request);
    let answered = true;
    const timer = setInterval(() => {
      this.checkSignIn();
      if (answered) socket.ping();
      else socket.terminate();
      answered = false;
    }, PING_MS);
    socket.on('pong', () => {
      answered = true;
    });
    socket.on('message', (data, binary) => isHeartbeat(data, binary) && socket.send(HEARTBEAT));
    socket.on('error', () => socket.terminate());
    socket.once('close', () => this.#closed.abort());
    this.onClose(() => clearInterval(timer));
    this.onClose(parts.keys.ended.on((id) => id === request.caller.key?.id && this.refuse('Your key has ended.')));
  }

  get open(): boolean {
    return this.socket.readyState === this.socket.OPEN;
  }

  checkSignIn(): void {
    if (!this.signedIn()) this.refuse('You have been signed out.');
  }

  onClose(dispose: () => void): void {
    onAbort(this.#closed.signal, dispose);
  }

  onMessage(listener: (message: Buffer | Record<string, unknown>) => void): void {
    this.socket.on('message', (data: RawData, binary) => {
      if (this.open && !isHeartbeat(data, binary))
        listener(binary ? (data as Buffer) : Object(parseJson(String(data))));
    });
  }

  async ask<Result>(operation: Operation, given: Record<string, unknown>, more?: Partial<Request>): Promise<Result> {
    const reply = await this.parts.requests.handle(operation, given, { ...this.request, notes: [], ...more });
    return (reply as DataReply).json() as Result;
  }

  /** Resolves when the system has taken it. Only what the owner must decide on is sent unmasked. */
  send(event: FeedEvent | TerminalEvent | Buffer): Promise<void> {
    const exact = Buffer.isBuffer(event) || event.type === 'approvals';
    const data = Buffer.isBuffer(event) ? event : exact ? JSON.stringify(event) : stringify(event, this.parts.mask);
    return new Promise((resolve) => this.socket.send(data, () => resolve()));
  }

  /** Runs a task that nobody waits for, and tells the peer if it fails. With `vital`, that ends the socket. */
  attempt(task: () => Promise<unknown>, vital = false): Promise<void> {
    return Promise.resolve()
      .then(task)
      .then(
        () => {},
        (err) => {
          if (!(err instanceof GatewayError)) this.parts.logger.error({ err }, "a console's socket failed");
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

function isHeartbeat(data: RawData, binary: boolean): boolean {
  return !binary && String(data) === HEARTBEAT;
}
