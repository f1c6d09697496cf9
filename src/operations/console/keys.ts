import { z } from 'zod';
import { revokeKey } from '../../access/key-files.js';
import { defaultSession } from '../../access/patterns.js';
import { GatewayError, invalidParameter, quoted, StartupError } from '../../base/errors.js';
import { defineOwnerChange, defineQuery } from '../operation.js';
import * as p from '../parameters.js';
import { createKey } from './create-key.js';
import { plainReply } from './plain-reply.js';
import type { KeyView } from './views.js';

const name = p.line(128).describe("The key's name.");
const flag = (flagName: string) => p.optional(p.line(4096), `As --${flagName} of \`shellgate key add\`.`);

export const keys = defineQuery({
  name: 'keys',
  summary: 'Lists the named keys.',
  right: 'owner',
  parameters: z.object({}),
  reply: async (_input, { services }) =>
    plainReply({ keys: services.keys.all().map(({ sha256: _hash, ...shown }): KeyView => shown) }),
});

export const keyAdd = defineOwnerChange({
  name: 'key_add',
  summary: 'Makes a key.',
  parameters: z.object({
    name,
    role: flag('role'),
    sessions: flag('sessions'),
    hosts: flag('hosts'),
    expires: flag('expires'),
    policy: flag('policy'),
    sandbox: flag('sandbox'),
    network: p.optional(p.flag, 'true or false.'),
  }),
  session: () => '',
  identity: (input) => [input],

  async act({ sessions, hosts, ...options }, { services: { data, places }, trail }) {
    const patterns = { sessions: sessions ? [sessions] : undefined, hosts: hosts ? [hosts] : undefined };
    const { secret, grant } = await createKey({ ...options, ...patterns }, data.keys, places).catch((error) => {
      // The form's fields have the flags' names.
      throw error instanceof StartupError
        ? new GatewayError('invalid_parameter', error.message.replace(/(^| )--/g, '$1'), 'No key was made.')
        : error;
    });
    Object.assign(trail.details, grant);
    return { secret, session: defaultSession(grant) };
  },

  reply: async (_input, _call, receipt) => plainReply(receipt),
});

export const keyRevoke = defineOwnerChange({
  name: 'key_revoke',
  summary: 'Ends a key, with its links, connections and running work.',
  parameters: z.object({ name }),
  session: () => '',
  identity: (input) => [input.name],

  async act(input, { services }) {
    if (!revokeKey(services.data.keys, input.name))
      throw invalidParameter('name', `There is no key ${quoted(input.name)}.`);
    return {};
  },

  reply: async (_input, _call, receipt) => plainReply(receipt),
});
