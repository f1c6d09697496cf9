import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { addressProblem } from '../public-address.js';

const GATEWAY_DOWN =
  'HTTP/1.1 502 Bad Gateway\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\nThe gateway is not running. Try again shortly.\n';

/**
 * The loopback port that the tunnel leads to. It passes connections on to the gateway's entrance. Since it belongs to
 * this process, it stays the same when the gateway restarts, and it closes when this process ends in any way.
 */
export class Relay {
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => this.#pass(socket));
  /** The random word in the check that is under way, until it is seen going by. */
  #awaited: string | undefined;

  constructor(private readonly entrance: string) {}

  async open(): Promise<number> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    this.#server.on('error', () => {});
    return (this.#server.address() as AddressInfo).port;
  }

  /** Why `url` does not lead through here to the gateway, if it does not. The owner is about to send keys there. */
  async check(url: string, signal: AbortSignal): Promise<string | undefined> {
    this.#awaited = randomBytes(8).toString('hex');
    const problem = await addressProblem(url, `?check=${this.#awaited}`, signal);
    const missed = this.#awaited !== undefined;
    this.#awaited = undefined;
    return problem ?? (missed ? 'another gateway answers there' : undefined);
  }

  reachesGateway(): Promise<boolean> {
    const socket = connect(this.entrance);
    return once(socket, 'connect')
      .then(
        () => true,
        () => false,
      )
      .finally(() => socket.destroy());
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  #pass(caller: Socket): void {
    const gateway = connect({ path: this.entrance, allowHalfOpen: true });
    this.#sockets.add(caller);
    caller.on('error', () => {});
    caller.once('close', () => {
      this.#sockets.delete(caller);
      gateway.destroy();
    });
    let connected = false;
    gateway.once('connect', () => {
      connected = true;
      caller.pipe(gateway).pipe(caller);
      caller.on('data', (chunk: Buffer) => {
        if (this.#awaited && chunk.includes(this.#awaited)) this.#awaited = undefined;
      });
    });
    gateway.on('error', () => {
      if (!connected) caller.write(GATEWAY_DOWN);
    });
    // Nobody reads what the caller sends from now on, and a caller that never hangs up must not hold a descriptor.
    gateway.once('close', () => {
      caller.setTimeout(5000, () => caller.destroy());
      caller.resume().end();
    });
  }
}
