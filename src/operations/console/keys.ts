import { z } from 'zod';
import { revokeKey } from '../../access/key-files.js';
import { defaultSession } from '../../access/patterns.js';
import { GatewayError, invalidParameter, quoted, StartupError } from '../../base/errors.js';
import type { Context } from '../operation.js';
import { defineChange, defineQuery, noTarget } from '../operation.js';
import * as p from '../parameters.js';
import { createKey } from './create-key.js';
import { withFieldNames } from './owner-wording.js';
import { plainReply } from './plain-reply.js';
import type { KeyView } from './views.js';

const name = p.line(128).describe("The key's name.");
const flag = (flagName: string) => p.optional(p.line(4096), `As --${flagName} of \`shellgate key add\`.`);

/** The console's form for a key, on the page of keys and on the consent page. */
export const keyFields = {
  name,
  role: flag('role'),
  sessions: flag('sessions'),
  hosts: flag('hosts'),
  expires: flag('expires'),
  policy: flag('policy'),
  sandbox: flag('sandbox'),
  network: p.optional(p.flag, 'true or false.'),
  allow_net: flag('allow-net'),
  read: p.optional(p.word(16_384), 'Further folders, one on each line.'),
  protect: p.optional(p.flag, 'true or false.'),
  memory: flag('memory'),
  processes: flag('processes'),
};

export const keys = defineQuery({
  name: 'keys',
  summary: 'Lists the named keys.',
  uses: ['keys', 'grants'],
  right: 'owner',
  parameters: z.object({}),
  target: noTarget,
  reply: async (_input, context) => plainReply({ keys: keyViews(context) }),
});

export function keyViews({ keys, grants }: Context<'keys' | 'grants'>): KeyView[] {
  return keys.all().map(({ sha256: _hash, ...shown }): KeyView => {
    const grant = grants.read(shown.id);
    const connected = !!(grant?.refresh ?? grant?.code);
    return {
      ...shown,
      ...(grant && {
        connector: { name: grant.client.name, host: new URL(grant.client.redirect_uri).host, connected },
      }),
    };
  });
}

export const keyAdd = defineChange({
  name: 'key_add',
  summary: 'Makes a key.',
  right: 'owner',
  effect: 'manage',
  uses: ['data', 'places'],
  parameters: z.object(keyFields),
  target: noTarget,
  identity: (input) => [input],

  async act(input, context) {
    const { secret, grant, advice } = await keyFromForm(input, context);
    return { secret, advice, session: defaultSession(grant) };
  },

  reply: async (_input, _context, receipt) => plainReply(receipt),
});

export const keyRevoke = defineChange({
  name: 'key_revoke',
  summary: 'Ends a key, with its links, connections and running work.',
  right: 'owner',
  effect: 'manage',
  uses: ['data'],
  parameters: z.object({ name }),
  target: noTarget,
  identity: (input) => [input.name],

  async act(input, { data }) {
    if (!revokeKey(data.keys, input.name)) throw invalidParameter('name', `There is no key ${quoted(input.name)}.`);
    return {};
  },

  reply: async (_input, _context, receipt) => plainReply(receipt),
});

export async function keyFromForm(
  { sessions, hosts, allow_net, read, ...options }: z.infer<z.ZodObject<typeof keyFields>>,
  { data, places, audit }: Context<'data' | 'places'>,
): ReturnType<typeof createKey> {
  // The form offers these words for leaving a field empty.
  const unless = (word: string, value: string | undefined) =>
    value?.trim().toLowerCase() === word ? undefined : value;
  const names = (value: string | undefined) => (value && unless('all', value) ? [value] : undefined);
  const limits = {
    sessions: names(sessions),
    hosts: names(hosts),
    expires: unless('never', options.expires),
    memory: unless('no limit', options.memory),
    processes: unless('no limit', options.processes),
  };
  const lists = { allow_net: allow_net ? [allow_net] : undefined, read: read?.match(/\S(.*\S)?/g) ?? undefined };
  const made = await createKey({ ...options, ...limits, ...lists }, data.keys, places).catch((error) => {
    throw error instanceof StartupError
      ? new GatewayError('invalid_parameter', withFieldNames(error.message), 'No key was made.')
      : error;
  });
  Object.assign(audit.details, made.grant);
  return made;
}
