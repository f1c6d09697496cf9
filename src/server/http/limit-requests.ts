import type { ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { pace } from '../../base/pace.js';

import type { TransportParts } from './identify.js';
import { credentialsOf, quotaName } from './identify.js';
import { COMMON_HEADERS, MAX_URL_BYTES, urlTooLong } from './limits.js';
import { inspectBody, readQuery } from './request-parameters.js';

// This many requests with a key start in one turn of the event loop without waiting.
const BURST = 16;

/** Applies the limits that hold before a request reaches its route. docs/limits.md lists them. */
export function limitRequests(app: FastifyInstance, { authenticator, connections, bodies }: TransportParts): void {
  /** The requests that have a good key in their URL or a header. */
  const keys = new WeakMap<FastifyRequest, string>();
  const responses = new WeakMap<FastifyRequest, ServerResponse>();

  let inThisTurn = 0;
  const endTurn = () => {
    inThisTurn = 0;
  };

  app.addHook('onRequest', (request, reply, done) => {
    reply.headers(COMMON_HEADERS);
    if (!connections.begin(request.raw.socket, reply.raw)) return void reply.hijack();
    if (request.method !== 'GET') responses.set(request, reply.raw);
    if (request.originalUrl.length > MAX_URL_BYTES) return done(urlTooLong());
    const caller = authenticator.recognize(credentialsOf(request, readQuery(request).values));
    if (caller) {
      keys.set(request, quotaName(caller));
      connections.claim(request.raw.socket, reply.raw, quotaName(caller));
    }
    if (inThisTurn++ === 0) setImmediate(endTurn);
    // However many come without a key, or all at once, they share one slice of each turn.
    const turn = caller && inThisTurn <= BURST ? undefined : pace();
    return turn ? void turn.then(() => done()) : done();
  });
  app.addContentTypeParser('*', (request: FastifyRequest, payload: Readable) =>
    bodies.read(
      payload,
      responses.get(request) as ServerResponse,
      Number(request.headers['content-length']) || 0,
      keys.get(request),
      (body) => inspectBody(request, body),
    ),
  );
}
