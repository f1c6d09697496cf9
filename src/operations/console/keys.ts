import { z } from 'zod';
import { revokeKey } from '../../access/key-files.js';
import { defaultSession } from '../../access/patterns.js';
import { GatewayError, invalidParameter, quoted, StartupError } from '../../base/errors.js';
import { defineChange, defineQuery, noTarget } from '../operation.js';
import * as p from '../parameters.js';
import { createKey } from './create-key.js';
import { plainReply } from './plain-reply.js';
import type { KeyView } from './views.js';

const name = p.line(128).describe("The key's name.");
const flag = (flagName: string) => p.optional(p.line(4096), `As --${flagName} of \`shellgate key add\`.`);

export const keys = defineQuery({
  name: 'keys',
  summary: 'Lists the named keys.',
  uses: ['keys'],
  right: 'owner',
  parameters: z.object({}),
  target: noTarget,
  reply: async (_input, { keys }) =>
    plainReply({ keys: keys.all().map(({ sha256: _hash, ...shown }): KeyView => shown) }),
});

export const keyAdd = defineChange({
  name: 'key_add',
  summary: 'Makes a key.',
  right: 'owner',
  effect: 'manage',
  uses: ['data', 'places'],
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
  target: noTarget,
  identity: (input) => [input],

  async act({ sessions, hosts, ...options }, { data, places, audit }) {
    const patterns = { sessions: sessions ? [sessions] : undefined, hosts: hosts ? [hosts] : undefined };
    const { secret, grant } = await createKey({ ...options, ...patterns }, data.keys, places).catch((error) => {
      // The form's fields have the flags' names.
      throw error instanceof StartupError
        ? new GatewayError('invalid_parameter', error.message.replace(/(^| )--/g, '$1'), 'No key was made.')
        : error;
    });
    Object.assign(audit.details, grant);
    return { secret, session: defaultSession(grant) };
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
