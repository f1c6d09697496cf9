import { once } from 'node:events';
import { lstatSync, rmSync } from 'node:fs';
import type { Server as HttpServer, IncomingMessage } from 'node:http';
import { createServer, isIP, type Socket } from 'node:net';

const TUNNEL = 'tunnel';

/** Every connection that came through a tunnel or from a sandbox, and whether that tunnel names its callers. */
const marked = new WeakMap<Socket, { from: string; namesCaller: boolean }>();

/**
 * The gateway's second listener, for a tunnel alone. A tunnel connects from this machine and may pass on any header, so
 * only the way by which a request came in tells it from a local one.
 */
export class Entrance {
  readonly #sockets = new Set<Socket>();
  readonly #listener = createServer({ allowHalfOpen: true });

  constructor(server: HttpServer, namesCaller: boolean) {
    this.#listener.on('connection', (socket) => {
      this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
      acceptFromOutside(server, socket, TUNNEL, namesCaller);
    });
  }

  async open(path: string): Promise<void> {
    // A gateway that was killed leaves its socket behind.
    if (lstatSync(path, { throwIfNoEntry: false })?.isSocket()) rmSync(path);
    await once(this.#listener.listen(path), 'listening');
    this.#listener.on('error', () => {});
  }

  /** Takes no more connections, and resolves when those that it has are closed. */
  close(): Promise<void> {
    return new Promise((resolve) => this.#listener.close(() => resolve()));
  }

  cutConnections(): void {
    for (const socket of this.#sockets) socket.destroy();
  }
}

/** Serves a connection that must never count as local. `from` stands in for its address. */
export function acceptFromOutside(server: HttpServer, socket: Socket, from: string, namesCaller = false): void {
  marked.set(socket, { from, namesCaller });
  // Fastify believes the proxy headers of loopback peers only, and this is no loopback address.
  Object.defineProperty(socket, 'remoteAddress', { value: from });
  server.emit('connection', socket);
}

export function cameThroughTunnel(socket: Socket): boolean {
  return marked.has(socket);
}

/** For the logs: `tunnel`, and the caller's address if the provider vouches for it. Nothing for any other request. */
export function tunnelCaller({ socket, headers }: IncomingMessage): string | undefined {
  const mark = marked.get(socket);
  if (!mark) return undefined;
  const last = String(headers['x-forwarded-for']).split(',').at(-1)?.trim() ?? '';
  return mark.namesCaller && isIP(last) ? `${mark.from}:${last}` : mark.from;
}
