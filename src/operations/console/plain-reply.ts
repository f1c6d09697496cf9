import type { DataReply } from '../../replies/reply.js';

/** The console takes JSON only. */
export function plainReply(values: object): DataReply {
  return { json: () => ({ ...values }), text: () => [JSON.stringify(values)] };
}
