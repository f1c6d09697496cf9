import type { Socket } from 'node:net';
import type { FastifyReply } from 'fastify';
import { WebSocketServer } from 'ws';
import type { App } from '../../app/assemble.js';
import { RequestAudit } from '../../audit/request-audit.js';
import { forbidden, GatewayError, quoted } from '../../base/errors.js';
import { CATALOGUE } from '../../operations/catalogue.js';
import { CONSOLE_OPERATIONS } from '../../operations/console/catalogue.js';
import type { Request } from '../../operations/operation.js';
import { MAX_INPUT_BYTES } from '../../runners/terminal/limits.js';
import type { TransportParts } from '../http/identify.js';
import { identify, quotaName } from '../http/identify.js';
import { issuerOf } from '../http/oauth-issuer.js';
import { readEnvelope, readParameters, readQuery } from '../http/request-parameters.js';
import { sendBytes, sendJson } from '../http/send-reply.js';
import { Channel } from './channel.js';
import { serveFeed } from './feed.js';
import { sendAsset, sendConsolePage } from './page.js';
import { checkOrigin, SignIns } from './sign-in.js';
import { serveTerminal } from './terminal-stream.js';

export type ConsoleParts = TransportParts & Pick<App, 'keys' | 'data' | 'ownerKey'>;

/** The console's POSTs and WebSockets. Only they accept its cookie, so no link can act for a browser that is signed in. */
export class ConsoleTransport {
  readonly page = sendConsolePage;
  readonly asset = sendAsset;
  readonly #signIns: SignIns;
  readonly #sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_INPUT_BYTES });

  constructor(private readonly parts: ConsoleParts) {
    this.#signIns = new SignIns(parts);
  }

  async call(name: string, reply: FastifyReply): Promise<FastifyReply> {
    const { request } = reply;
    checkOrigin(request, this.parts.baseUrl());
    if (name === 'sign_out') return reply.header('set-cookie', this.#signIns.withdraw(request)).send({});
    const known = this.#admit(
      name,
      reply,
      name === 'sign_in' ? { hash: readEnvelope(request).values.hash } : undefined,
    );
    const { values, problem } = await readParameters(request);
    const { hash: _hash, format: _format, soft: _soft, ...given } = values;
    if (problem) throw problem;
    if (name === 'sign_in') {
      const { cookie, proof } = this.#signIns.grant(request, known.caller);
      new RequestAudit(this.parts.auditLog, known, { operation: name }).record('allow');
      return reply.header('set-cookie', cookie).send({ proof });
    }

    const own = CONSOLE_OPERATIONS.find((each) => each.name === name);
    const operation = own ?? (Object.hasOwn(CATALOGUE, name) ? await CATALOGUE[name]?.() : undefined);
    if (!operation) throw new GatewayError('not_found', `There is no operation ${quoted(name)}`, 'Reload the console.');
    // A receipt is stored with its id, and a new key must be stored nowhere.
    if (own && name !== 'message') delete given.id;
    known.issuer = issuerOf(request, this.parts.baseUrl());
    const result = await this.parts.requests.handle(operation, given, known);
    if ('bytes' in result) return sendBytes(reply, result);
    return sendJson(reply, result.json(), operation.right === 'owner' ? (text) => text : this.parts.mask);
  }

  socket(name: string, reply: FastifyReply): void {
    const { request, raw } = reply;
    const serve = name === 'feed' ? serveFeed : serveTerminal;
    if (!/^(feed|terminal)$/.test(name) || request.headers.upgrade?.toLowerCase() !== 'websocket')
      throw new GatewayError('not_found', 'There is no such WebSocket', 'The console is at /console.');
    checkOrigin(request, this.parts.baseUrl());
    const known = this.#admit(`${name}_socket`, reply);
    const signedIn = () => !!request.headers.authorization || this.#signIns.callerOf(request) !== undefined;
    const socket = request.socket as Socket;
    this.parts.connections.claim(socket, socket, quotaName(known.caller));
    reply.hijack();
    raw.detachSocket(socket);
    // Frees what was tied to the request. From here on the channel watches the key.
    raw.emit('close');
    this.#sockets.handleUpgrade(request.raw, socket, Buffer.alloc(0), (webSocket) => {
      const channel = new Channel(this.parts, webSocket, known, signedIn);
      channel.onClose(this.#signIns.ended.added.on(() => channel.checkSignIn()));
      channel.attempt(() => serve(channel, readQuery(request).values), true);
    });
  }

  close(): void {
    for (const client of this.#sockets.clients) client.terminate();
    this.#sockets.close();
  }

  /** `values` holds the key of somebody who is signing in. */
  #admit(operation: string, reply: FastifyReply, values?: Record<string, unknown>): Request {
    const { request } = reply;
    const signedIn = values ? undefined : this.#signIns.callerOf(request);
    // A browser that has only been signed out has guessed at no key.
    if (!values && !signedIn && !request.headers.authorization)
      throw new GatewayError('unauthorized', 'You are not signed in', 'Sign in with your key.');
    const known = identify(this.parts, reply, { transport: 'console', operation, values: values ?? {}, signedIn });
    // A sign-in names only the key, and would so reach all that the agent's starter does.
    if (known.caller.key?.subtree) throw forbidden("An agent's key cannot use the console", 'Use the routes, or MCP.');
    return known;
  }
}
