import { type AuditEntry, postEntry } from '../../audit/audit-files.js';
import { StartupError } from '../../base/errors.js';
import type { DataFolder } from '../../store/data-folder.js';
import { type Approval, decide, readApprovals, readDecision } from './approval-files.js';

export interface OwnerDecision {
  session: string;
  ticket: number;
  approve: boolean;
  /** Shown to the model with a denial. */
  reason?: string | undefined;
}

export function waitingApprovals(data: DataFolder): Approval[] {
  const open = ({ id, expires_at }: Approval) => expires_at > Date.now() && !readDecision(data.approvals, id);
  return readApprovals(data.approvals).filter(open);
}

/** Leaves the decision for the gateway, whether or not one is running. Throws if the ticket does not wait for one. */
export function decideAsOwner(data: DataFolder, door: AuditEntry['door'], options: OwnerDecision): Approval {
  const { session, ticket, approve, reason } = options;
  const approval = waitingApprovals(data).findLast((each) => each.session === session && each.ticket === ticket);
  const decision = { state: approve ? ('approved' as const) : ('denied' as const), ...(reason && { reason }) };
  if (!approval || !decide(data.approvals, approval.id, decision)) {
    throw new StartupError(
      `Ticket ${ticket} of session ${JSON.stringify(session)} does not await approval: it never did, has been decided, or has expired. \`shellgate approvals\` lists those that do.`,
    );
  }
  const operation = approve ? 'approve' : 'deny';
  postEntry(data.audit, {
    key: 'owner',
    door,
    operation,
    decision: approve ? 'allow' : 'deny',
    session,
    ticket,
    reason,
  });
  return approval;
}
