import type { Caller } from '../access/authenticator.js';
import { keyName } from '../access/authenticator.js';
import { toGatewayError } from '../base/errors.js';
import type { AuditEntry } from './audit-files.js';
import type { AuditLog } from './audit-log.js';

const REFUSALS = [
  'unauthorized',
  'forbidden',
  'policy_denied',
  'command_refused',
  'automatic_request',
  'unknown_host',
  'sandbox_unavailable',
];

/** Who asked, and by which way. */
export interface RequestSource {
  caller: Caller;
  transport: AuditEntry['door'];
  address?: string | undefined;
}

/** Gathers what the audit log is to say of one request, and writes it. */
export class RequestAudit {
  recorded = false;

  constructor(
    private readonly log: AuditLog,
    private readonly source: RequestSource,
    readonly details: { operation: string } & Record<string, unknown>,
  ) {}

  /** For a job that the request starts later, and that gets a line of its own. */
  fork(details: RequestAudit['details']): RequestAudit {
    return new RequestAudit(this.log, this.source, details);
  }

  record(decision: AuditEntry['decision'], more: Record<string, unknown> = {}): void {
    const { caller, transport, address } = this.source;
    const door = caller.kind === 'link' ? 'link' : transport;
    this.recorded = true;
    this.log.record({ key: keyName(caller) || null, door, address, ...this.details, decision, ...more });
  }

  /** Writes nothing if the request has its line already, unless it was refused after that. */
  recordFailure(thrown: unknown): void {
    const { code } = toGatewayError(thrown);
    // Left out, so that a flood of wrong keys cannot rotate older entries out of the log.
    if (code === 'too_many_failures') return;
    const refused = REFUSALS.includes(code);
    if (this.recorded && !refused) return;
    const { keyName: key } = thrown as { keyName?: string };
    this.record(refused ? 'deny' : 'allow', { ...(key && { key }), error: code });
  }
}
