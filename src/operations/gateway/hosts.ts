import { z } from 'zod';
import { mayUseHost } from '../../access/patterns.js';
import { firstLine, guidance, guidanceJson, valueBlock } from '../../replies/fields.js';
import { type Call, defineQuery } from '../operation.js';
import * as p from '../parameters.js';

const NEXT = 'Send host=NAME to /shell, or to /session to bind a session to it. hosts=a,b runs a command on several.';

export const hosts = defineQuery({
  name: 'hosts',
  summary: 'Lists the other machines, and their state.',
  right: 'read',
  parameters: z.object({ check: p.optional(p.flag, 'With true, it connects to each first. It is true or false.') }),

  async reply(input, call) {
    const { key } = call.caller;
    const names = call.services.places.list.names().filter((name) => mayUseHost(key, name));
    const check = !!input.check && key?.role !== 'viewer';
    const list = (await Promise.all(names.map((name) => describe(call, name, check)))).flat();
    const next = list.length > 0 ? NEXT : "The machine's owner can add hosts.";
    return {
      json: () => ({ hosts: list, ...guidanceJson(call.notes, next) }),
      text: () => [
        firstLine(list.length > 0 ? 'HELLO LLM, HERE ARE YOUR HOSTS:' : 'No hosts found'),
        ...guidance(call.notes, next),
        ...list.map(({ name, ...values }) => valueBlock({ host: name, ...values })),
      ],
    };
  },
});

async function describe({ services: { places } }: Call, name: string, check: boolean) {
  const kind = places.list.find(name)?.via.kind;
  if (!kind) return [];
  const host = await places.hostAt({ host: name });
  // A question too, since a link may be open and stalled.
  if (check) await host.canEnter('/').catch(() => {});
  const state = host.connected ? 'connected' : host.trouble ? 'unreachable' : host.connecting ? 'connecting' : 'idle';
  return { name, kind, state, error: state === 'unreachable' ? (host.trouble?.message ?? null) : null };
}
