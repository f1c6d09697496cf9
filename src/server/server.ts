import Fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import type { App } from '../app/assemble.js';
import { ERROR_STATUS, GatewayError } from '../base/errors.js';
import { CATALOGUE } from '../operations/catalogue.js';
import { routeOf } from '../operations/operation.js';
import { addConsoleRoutes, OnlyConsoleUpgrades } from './console/routes.js';
import { BodyReader } from './http/body-reader.js';
import { Connections } from './http/connections.js';
import { answerBrokenRequest, sendError } from './http/error-replies.js';
import { limitRequests } from './http/limit-requests.js';
import { MAX_URL_BYTES } from './http/limits.js';
import { addOperationRoutes } from './http/operation-routes.js';
import { addPageRoutes } from './http/pages/page-routes.js';
import { RequestSignals } from './http/request-signal.js';
import { isV2, withoutV2 } from './http/v2.js';
import { addMcpRoute } from './mcp/route.js';
import { addOAuthRoutes } from './oauth/routes.js';

// Longer than Caddy keeps an idle connection. If the gateway closed one first, Caddy might send a GET twice.
const KEEP_ALIVE_MS = 130_000;
// How long replies that are under way may take once the gateway is told to stop.
const CLOSE_GRACE_MS = 3000;

/** A server without routes. It takes no settings, because it is what loads them. */
export function createServer(pathPrefix: () => string): FastifyInstance {
  const refuseSchemas = () => () => {
    throw new Error('Routes are validated by their operations, not by Fastify');
  };
  const app: FastifyInstance = Fastify({
    // Fastify's request log would hold the query, and so the key.
    logger: false,
    exposeHeadRoutes: false,

    http: { maxHeaderSize: MAX_URL_BYTES + 64 * 1024, IncomingMessage: OnlyConsoleUpgrades },
    keepAliveTimeout: KEEP_ALIVE_MS,
    requestTimeout: 300_000,
    return503OnClosing: false,
    trustProxy: 'loopback',
    routerOptions: { ignoreTrailingSlash: true, querystringParser: () => ({}) },
    // Naming these keeps Fastify from loading its own, which would slow the start.
    schemaController: { compilersFactory: { buildValidator: refuseSchemas, buildSerializer: refuseSchemas } },
    rewriteUrl: (request) =>
      withoutV2(request, withoutPrefix(app, request.method ?? 'GET', request.url ?? '/', pathPrefix())),
    clientErrorHandler: answerBrokenRequest,
    frameworkErrors: (error, request, reply) => void sendError(error, request, reply, (text) => text),
  });
  app.removeAllContentTypeParsers();

  return app;
}

export function addRoutes(app: FastifyInstance, assembled: App): void {
  const parts = {
    ...assembled,
    signals: new RequestSignals(assembled.keys),
    connections: new Connections(app.server),
    bodies: new BodyReader(),
  };
  const failures = new WeakMap<FastifyRequest, GatewayError>();

  limitRequests(app, parts);
  app.addHook('onResponse', (request, reply, done) => {
    record(parts, request, reply, failures.get(request));
    // A connection that was busy when the gateway began to stop would otherwise be kept alive.
    if (!app.server.listening) app.server.closeIdleConnections();
    done();
  });
  app.addHook('preClose', (done) => {
    parts.signals.stop();
    setTimeout(() => app.server.closeAllConnections(), CLOSE_GRACE_MS).unref();
    done();
  });
  app.setErrorHandler((thrown, request, reply) => {
    const error = sendError(thrown, request, reply, parts.mask);
    failures.set(request, error);
    if (error !== thrown && ERROR_STATUS[error.code] >= 500) parts.logger.error({ err: thrown }, 'a request failed');
  });
  app.setNotFoundHandler((request) => {
    if (isV2(request)) throw new GatewayError('not_found', 'There is no such route', '/help lists the routes.');
    const routes = Object.keys(CATALOGUE)
      .map((name) => routeOf({ name }))
      .join(', ');
    throw new GatewayError('not_found', 'There is no such route', `The routes are ${routes}. /context is the manual.`);
  });

  addOperationRoutes(app, parts);
  addMcpRoute(app, parts);
  addOAuthRoutes(app, parts);
  addConsoleRoutes(app, parts);
  addPageRoutes(app, parts);
}

/** A proxy may pass the prefix of `FQDN` on or strip it. Both work. */
function withoutPrefix(app: FastifyInstance, method: string, url: string, prefix: string): string {
  if (!prefix || !url.startsWith(prefix) || !/^([/?]|$)/.test(url.slice(prefix.length))) return url;
  // With a prefix such as /shell, the path may be a route already.
  if (app.hasRoute({ method, url: url.split('?', 1)[0] ?? '' })) return url;
  return `/${url.slice(prefix.length).replace(/^\//, '')}`;
}

/** Only the route's own pattern is logged, never the URL that was sent. */
function record(
  { logger, requestCounts }: Pick<App, 'logger' | 'requestCounts'>,
  request: FastifyRequest,
  reply: FastifyReply,
  error?: GatewayError,
): void {
  const route = request.routeOptions.url ?? 'unknown';
  const labels = `{route="${route}",result="${error?.code ?? 'ok'}"}`;
  requestCounts.set(labels, (requestCounts.get(labels) ?? 0) + 1);
  if (!logger.isLevelEnabled('info')) return;
  const ms = Math.round(reply.elapsedTime * 10) / 10;
  logger.info(
    { method: request.method, route, status: reply.statusCode, error: error?.code, ms, address: request.ip },
    'request',
  );
}
