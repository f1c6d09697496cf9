import { existsSync } from 'node:fs';
import type { AuditEntry } from '../../audit/audit-files.js';
import { postEntry } from '../../audit/audit-files.js';
import { StartupError } from '../../base/errors.js';
import type { DataFolder } from '../../store/data-folder.js';
import { isFolderName } from '../../store/sessions/session-names.js';
import { addAllowance, checkAllowance } from './allowances.js';
import type { Approval } from './approval-files.js';
import { decide, readApprovals, readDecision } from './approval-files.js';

export const MAX_ANSWER_CHARS = 4000;

export interface OwnerDecision {
  session: string;
  ticket: number;
  approve: boolean;
  /** Shown to the model with a denial. */
  reason?: string | undefined;
  /** What a question is approved with. */
  answer?: string | undefined;
  /** Also allows the command's rule for its key, for this long. `Number.MAX_SAFE_INTEGER` allows a host for good. */
  allowSeconds?: number | undefined;
}

export function waitingApprovals(data: DataFolder): Approval[] {
  const open = ({ id, expires_at }: Approval) => expires_at > Date.now() && !readDecision(data.approvals, id);
  return readApprovals(data.approvals).filter(open);
}

/** Leaves the decision for the gateway, whether or not one is running. Throws if the ticket does not wait for one. */
export function decideAsOwner(data: DataFolder, door: AuditEntry['door'], options: OwnerDecision): Approval {
  const { session, ticket, approve, reason, answer, allowSeconds } = options;
  const approval = waitingApprovals(data).findLast((each) => each.session === session && each.ticket === ticket);
  if (!approval && !(isFolderName(session) && existsSync(data.ticketsOf(session))))
    throw new StartupError(
      `There is no session ${JSON.stringify(session)}, so its ticket ${ticket} does not await ${answer === undefined ? 'approval' : 'an answer'}. \`shellgate approvals\` lists those that do, each with its session.`,
    );
  if (!approval || !leaveDecision(data, approval, options)) {
    const problem =
      answer === undefined
        ? 'approval: it never did, has been decided, or has expired'
        : 'an answer: it never did, has one, or was withdrawn';
    throw new StartupError(
      `Ticket ${ticket} of session ${JSON.stringify(session)} does not await ${problem}. \`shellgate approvals\` lists those that do.`,
    );
  }
  postEntry(data.audit, {
    key: 'owner',
    door,
    operation: decisionName(options),
    decision: approve ? 'allow' : 'deny',
    session,
    ticket,
    reason,
    ...(allowSeconds && { rule: approval.rule, allow_seconds: allowSeconds }),
  });
  return approval;
}

/** Tells whether it came first. Throws if it does not fit what waits. */
export function leaveDecision(
  data: DataFolder,
  approval: Approval,
  decision: Omit<OwnerDecision, 'session' | 'ticket'>,
): boolean {
  const { approve, reason, answer, allowSeconds } = decision;
  const isQuestion = approval.kind === 'question';
  if (approve && isQuestion && !(answer?.trim() && answer.length <= MAX_ANSWER_CHARS))
    throw new StartupError(
      `That ticket is a question. Give it an answer of up to ${MAX_ANSWER_CHARS} characters, as with \`shellgate answer\`.`,
    );
  if (!isQuestion && answer !== undefined)
    throw new StartupError('That ticket is no question. Approve it, or deny it.');
  if (approve && allowSeconds) checkAllowance(approval, allowSeconds);
  if (
    !decide(data.approvals, approval.id, { state: approve ? 'approved' : 'denied', ...(reason && { reason }), answer })
  )
    return false;
  if (approve && allowSeconds) addAllowance(data.allowances, approval, allowSeconds);
  return true;
}

/** For the audit log. */
export function decisionName({ approve, answer }: Pick<OwnerDecision, 'approve' | 'answer'>): string {
  return !approve ? 'deny' : answer === undefined ? 'approve' : 'answer';
}
