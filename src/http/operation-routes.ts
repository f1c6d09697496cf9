import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import type { Caller } from '../access/authenticator.js';
import { GatewayError, invalidParameter, quoted } from '../errors.js';
import { OPERATIONS } from '../operations/list.js';
import { type Call, type Operation, routeOf } from '../operations/operation.js';
import * as p from '../operations/parameters.js';
import { perform, validate } from '../operations/perform.js';
import type { Services } from '../operations/services.js';
import { refuseIfAutomatic } from './automatic-requests.js';
import { prefersHtml, sendPage } from './pages/send-page.js';
import { readParameters } from './request-parameters.js';
import { sendBytes, sendJson, sendText } from './send-reply.js';
import type { Waiters } from './waiters.js';

const doorParameters = z.object({
  format: p.optional(p.text.toLowerCase(), "The reply's form: text or json."),
  soft: p.optional(p.flag, 'true or false. With true, an error has status 200.'),
});

/** Gives each operation its route. */
export function addOperationRoutes(app: FastifyInstance, services: Services, waiters: Waiters): void {
  for (const operation of OPERATIONS) {
    const methods = operation.changes ? ['GET', 'POST'] : ['GET', 'POST', 'HEAD'];
    app.all(routeOf(operation), (request, reply) => {
      if (methods.includes(request.method)) return answer(operation, services, waiters, request, reply);
      reply.header('allow', [...methods, 'OPTIONS'].join(', '));
      if (request.method === 'OPTIONS') return reply.code(204).send();
      throw new GatewayError(
        'method_not_allowed',
        `${request.method} does nothing here`,
        'Use GET with a query, or POST with a JSON or form body.',
      );
    });
  }
}

async function answer(
  operation: Operation,
  services: Services,
  waiters: Waiters,
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const { values, problem } = readParameters(request);
  const open = operation.right === 'open';
  const caller: Caller = open ? { kind: 'anyone' } : identify(services, request, values);
  if (!open) refuseIfAutomatic(request.headers);
  if (problem) throw problem;

  const { format, soft } = validate(doorParameters, values);
  const formats = ['text', 'json', ...(operation.formats ?? [])];
  if (format && !formats.includes(format)) {
    throw invalidParameter('format', `Got ${quoted(format)}. This route has ${formats.join(', ')}.`);
  }
  const call: Call = {
    services,
    caller,
    retriedSilently: request.method === 'GET',
    linkParameters: { ...(soft && { soft: 'true' }), ...(format === 'json' && { format }) },
    notes: [],
    onRelease: (release) => waiters.add(reply.raw, release),
  };
  const { hash: _hash, sig: _sig, format: _format, soft: _soft, ...given } = values;
  const result = await perform(operation, given, call, format);

  const { mask } = services.key;
  if ('bytes' in result) return sendBytes(reply, result);
  if (format === 'json') return sendJson(reply, result.json(), mask);
  if (result.page && !format && prefersHtml(request))
    return sendPage(reply, { ...result.page, markdown: mask(result.page.markdown) });
  return sendText(reply, result.text(), mask);
}

function identify({ authenticator }: Services, request: FastifyRequest, values: Record<string, unknown>): Caller {
  const { hash, sig, session, ticket } = values;
  const bearer = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '')?.[1];
  // A key made by `openssl rand -base64` has a `+`, which arrives as a space when it is pasted into a URL.
  const keys = typeof hash === 'string' ? [hash, ...(hash.includes(' ') ? [hash.replaceAll(' ', '+')] : [])] : [];
  return authenticator.identify({
    keys: bearer ? [...keys, Buffer.from(bearer, 'latin1').toString()] : keys,
    link: typeof sig === 'string' ? { session: String(session), ticket: Number(ticket), signature: sig } : undefined,
    address: () => request.ip,
  });
}
