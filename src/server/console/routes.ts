import { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyInstance } from 'fastify';
import type { ConsoleParts, ConsoleTransport } from './console-transport.js';

const SOCKET_PATH = /^[^?]*\/console\/socket\/\w+(\?|$)/;

/** Node hands every request with an `Upgrade` header to the upgrade listener, but some clients offer h2c on any POST. */
export class OnlyConsoleUpgrades extends IncomingMessage {
  #asked = false;

  static {
    Object.defineProperty(OnlyConsoleUpgrades.prototype, 'upgrade', {
      get(this: OnlyConsoleUpgrades) {
        return (
          this.#asked && (this.method === 'CONNECT' || (this.method === 'GET' && SOCKET_PATH.test(this.url ?? '')))
        );
      },
      set(this: OnlyConsoleUpgrades, asked: boolean) {
        // The base class sets it before this one's fields exist.
        if (#asked in this) this.#asked = asked;
      },
    });
  }
}

/** The console is loaded for its first visitor. */
export function addConsoleRoutes(app: FastifyInstance, parts: ConsoleParts): void {
  let loading: Promise<ConsoleTransport> | undefined;
  const transport = () => {
    loading ??= import('./console-transport.js').then(({ ConsoleTransport }) => new ConsoleTransport(parts));
    return loading;
  };
  app.addHook('preClose', async () => (await loading)?.close());

  type Named = { Params: { name: string } };
  app.route({
    method: ['GET', 'HEAD'],
    url: '/console',
    handler: async (_request, reply) => (await transport()).page(reply),
  });
  app.get<Named>('/console/:name', async ({ params }, reply) => (await transport()).asset(params.name, reply));
  app.post<Named>('/console/api/:name', async ({ params }, reply) => (await transport()).call(params.name, reply));
  app.get<Named>('/console/socket/:name', async ({ params }, reply) => (await transport()).socket(params.name, reply));

  // Routed like any request, so that it has the same address, path prefix and errors.
  app.server.on('upgrade', (request, socket: Socket, head) => {
    const response = new ServerResponse(request);
    socket.on('error', () => {}).unshift(head);
    response.shouldKeepAlive = false;
    response.assignSocket(socket);
    response.once('finish', () => socket.destroySoon());
    app.routing(request, response);
  });
}
