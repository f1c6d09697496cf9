import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import type { Key } from '../../access/key-files.js';
import { listKeys } from '../../access/key-files.js';
import { answerUrl, MAX_QUERY_CHARS, readAuthorizationRequest } from '../../access/oauth/authorization-request.js';
import { grantKey } from '../../access/oauth/authorization-server.js';
import { isLoopbackUrl } from '../../access/oauth/clients.js';
import { OAuthRefusal } from '../../access/oauth/oauth-error.js';
import { GatewayError } from '../../base/errors.js';
import { directoryProblem, resolved } from '../../hosts/sandbox/sandbox-rules.js';
import { tryAnySandbox } from '../../hosts/try-sandbox.js';
import type { Context } from '../operation.js';
import { defineChange, defineQuery, noTarget } from '../operation.js';
import * as p from '../parameters.js';
import { keyFields, keyFromForm } from './keys.js';
import { plainReply } from './plain-reply.js';
import type { ConsentView } from './views.js';

const request = p.word(MAX_QUERY_CHARS).describe("The query of the consent page's URL.");

export const consentRequest = defineQuery({
  name: 'consent_request',
  summary: 'Says who asks for access, and what to offer them.',
  uses: ['ownerKey', 'baseUrl', 'data', 'places'],
  right: 'owner',
  parameters: z.object({ request }),
  target: noTarget,
  async reply(input, context) {
    const { client, publisher, redirectUri } = await readRequest(context, input.request);
    const obstacle = (await tryAnySandbox(context.places)) ?? null;
    return plainReply({
      client: client.name,
      publisher: publisher ?? null,
      redirect_uri: redirectUri,
      on_this_device: isLoopbackUrl(redirectUri),
      name: freeName(client.name, listKeys(context.data.keys).names),
      sandbox: obstacle ? null : await usualFolder(context),
      sandbox_obstacle: obstacle,
      policy: context.settings.POLICY,
    } satisfies ConsentView);
  },
});

export const consent = defineChange({
  name: 'consent',
  summary: 'Gives a connector a new key, or refuses it.',
  right: 'owner',
  effect: 'manage',
  uses: ['ownerKey', 'baseUrl', 'data', 'places', 'keys', 'grants'],
  parameters: z.object({
    request,
    allow: p.flag.describe('true or false.'),
    ...keyFields,
    name: p.optional(keyFields.name, "The key's name."),
  }),
  target: noTarget,
  identity: (input) => [input],
  async act({ request: query, allow, name = '', ...limits }, context) {
    const asked = await readRequest(context, query);
    const { details } = context.audit;
    Object.assign(details, {
      operation: allow ? 'oauth_allow' : 'oauth_deny',
      client: asked.client.name,
      redirect: asked.redirectUri,
    });
    if (!allow) return { url: answerUrl(asked, { error: 'access_denied' }) };
    const { sandbox } = limits;
    if (sandbox && !existsSync(sandbox) && sandbox === (await usualFolder(context))) mkdirSync(sandbox);
    // The key's own secret is dropped. The connector gets tokens that stand for it.
    const { secret } = await keyFromForm({ name, ...limits }, context);
    const code = await grantKey(context.grants, context.keys.bySecret(secret) as Key, asked);
    return { url: answerUrl(asked, { code }) };
  },
  reply: async (_input, _context, receipt) => plainReply(receipt),
});

function readRequest({ ownerKey, issuer, baseUrl }: Context<'ownerKey' | 'baseUrl'>, query: string) {
  return readAuthorizationRequest(ownerKey, issuer ?? baseUrl(), query).catch((error) => {
    throw error instanceof OAuthRefusal
      ? new GatewayError('invalid_request', error.message, 'Nothing was allowed.')
      : error;
  });
}

/** WORK_DIR, or a folder in it where it holds the gateway's own files or a home. */
async function usualFolder({ places, settings }: Context<'places'>): Promise<string> {
  const workDir = resolved(settings.WORK_DIR);
  return directoryProblem(workDir, await places.guarded(null)) ? join(workDir, 'workspace') : workDir;
}

function freeName(client: string, taken: string[]): string {
  const words =
    client
      .toLowerCase()
      .match(/[a-z0-9]+/g)
      ?.join('-')
      .slice(0, 40) ?? 'connector';
  const used = new Set(['owner', ...taken.map((name) => name.toLowerCase())]);
  let name = words;
  for (let number = 2; used.has(name); number++) name = `${words}-${number}`;
  return name;
}
