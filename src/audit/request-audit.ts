import { toGatewayError } from '../base/errors.js';
import type { Arrival, Call } from '../operations/operation.js';
import type { AuditEntry } from './audit-files.js';

const REFUSALS = [
  'unauthorized',
  'forbidden',
  'policy_denied',
  'command_refused',
  'automatic_request',
  'unknown_host',
  'sandbox_unavailable',
];

type Source = Pick<Arrival, 'services' | 'caller' | 'door' | 'address'>;

/** Writes a line about this request into the audit log. */
export function record(call: Call, decision: AuditEntry['decision'], details: Record<string, unknown> = {}): void {
  call.trail.recorded = true;
  write(call, { ...call.trail.details, decision, ...details });
}

/** For a request that has failed, unless its line is there already. A refusal that comes after that gets another. */
export function recordFailure(call: Source & Pick<Call, 'trail'>, thrown: unknown): void {
  const { code } = toGatewayError(thrown);
  // Or anybody could flood older lines out of the log.
  if (code === 'too_many_failures') return;
  const refused = REFUSALS.includes(code);
  if (call.trail.recorded && !refused) return;
  const { keyName: key } = thrown as { keyName?: string };
  write(call, { ...call.trail.details, ...(key && { key }), decision: refused ? 'deny' : 'allow', error: code });
}

export function keyName({ kind, key }: Arrival['caller']): string {
  return key?.name ?? (kind === 'anyone' ? '' : 'owner');
}

function write(
  { services, caller, door, address }: Source,
  entry: Pick<AuditEntry, 'operation' | 'decision'> & Record<string, unknown>,
): void {
  services.audit.record({
    key: keyName(caller) || null,
    door: caller.kind === 'link' ? 'link' : door,
    address,
    ...entry,
  });
}
