import type { FastifyReply, FastifyRequest } from 'fastify';
import { checkAuthorizationQuery, readForm } from '../../access/oauth/authorization-request.js';
import type { TokenParts } from '../../access/oauth/authorization-server.js';
import { issueTokens, revokeTokens } from '../../access/oauth/authorization-server.js';
import { registerClient } from '../../access/oauth/clients.js';
import { OAuthRefusal } from '../../access/oauth/oauth-error.js';
import { RateLimit } from '../../access/rate-limit.js';
import type { App } from '../../app/assemble.js';
import { parseJson } from '../../base/files.js';
import { sendConsentPage } from '../console/page.js';
import { issuerOf, resourceOf } from '../http/oauth-issuer.js';
import { sendPage } from '../http/pages/send-page.js';
import { resourceDocument, serverDocument } from './discovery.js';

const MAX_BODY_BYTES = 16 * 1024;
const REGISTRATIONS_PER_MINUTE = 60;

export type OAuthParts = Pick<App, 'baseUrl' | 'ownerKey' | 'keys' | 'grants' | 'settings' | 'auditLog'>;

/** OAuth's side of HTTP. What the owner decides on the consent page goes through the console's own requests. */
export class OAuthEndpoints {
  readonly #registrations = new RateLimit(REGISTRATIONS_PER_MINUTE);

  constructor(private readonly parts: OAuthParts) {}

  discover(name: 'oauth-protected-resource' | 'oauth-authorization-server', reply: FastifyReply): unknown {
    const { request } = reply;
    const issuer = issuerOf(request, this.parts.baseUrl());
    const suffix = `/${(request.params as { '*'?: string })['*'] ?? ''}`.replace(/\/$/, '');
    const document =
      name === 'oauth-protected-resource'
        ? resourceDocument(issuer, suffix, resourceOf(request))
        : serverDocument(issuer, suffix);
    return document ? reply.send(document) : reply.callNotFound();
  }

  /** A bad request is never redirected: anybody can register any address, and would have the gateway send people there. */
  authorize(reply: FastifyReply): Promise<FastifyReply> {
    const { request } = reply;
    const [path = ''] = request.originalUrl.split('?', 1);
    try {
      checkAuthorizationQuery(
        this.parts.ownerKey,
        issuerOf(request, this.parts.baseUrl()),
        request.originalUrl.slice(path.length),
      );
    } catch (error) {
      if (!(error instanceof OAuthRefusal)) throw error;
      const markdown = `# This connection cannot be made\n\n${error.message}\n\nNothing was allowed. The error is \`${error.code}\`.\n`;
      return sendPage(reply.code(400), { title: 'Cannot connect · Shellgate', markdown });
    }
    return sendConsentPage(reply);
  }

  async post(name: 'register' | 'token' | 'revoke', reply: FastifyReply): Promise<FastifyReply> {
    const { request } = reply;
    const body = Buffer.isBuffer(request.body) ? request.body : Buffer.alloc(0);
    try {
      if (body.length > MAX_BODY_BYTES)
        throw new OAuthRefusal('invalid_request', `The body is over ${MAX_BODY_BYTES} bytes.`, 413);
      if (name === 'register') return this.#register(reply, body.toString());
      const parts = this.#tokenParts(request);
      if (name === 'revoke') await revokeTokens(parts, readForm(body.toString()).token ?? '');
      const issuer = issuerOf(request, this.parts.baseUrl());
      return reply.send(
        name === 'token' ? await issueTokens(parts, issuer, body.toString(), request.headers.authorization) : {},
      );
    } catch (error) {
      if (!(error instanceof OAuthRefusal)) throw error;
      return reply.code(error.status).send({ error: error.code, error_description: error.message });
    }
  }

  #register(reply: FastifyReply, body: string): FastifyReply {
    const wait = this.#registrations.count(reply.request.ip);
    if (wait !== undefined) {
      reply.header('retry-after', wait);
      throw new OAuthRefusal(
        'too_many_requests',
        `Too many registrations from this address. Wait ${wait} seconds.`,
        429,
      );
    }
    const { id, name, redirectUris } = registerClient(this.parts.ownerKey, parseJson(body));
    return reply.code(201).send({
      client_id: id,
      client_name: name,
      redirect_uris: redirectUris,
      token_endpoint_auth_method: 'none',
      grant_types: ['authorization_code', 'refresh_token'],
      response_types: ['code'],
    });
  }

  #tokenParts({ ip: address }: FastifyRequest): TokenParts {
    const { keys, grants, settings, auditLog } = this.parts;
    return {
      keys,
      grants,
      settings,
      record: (key, operation, decision) =>
        auditLog.record({ key: key.name, door: 'http', address, operation, decision }),
    };
  }
}
