import type { Logger } from 'pino';
import type { AuditLog } from '../audit/audit-log.js';
import { type ApprovalEvent, type GatewayHooks, notify } from '../base/hooks.js';
import type { Session } from '../store/sessions/session.js';
import { hasEnded } from '../store/tickets/ticket.js';
import type { Commands } from '../work/admission.js';
import type { Approval } from '../work/approvals/approval-files.js';

interface Listeners {
  hooks: GatewayHooks;
  logger: Logger;
  audit: AuditLog;
  commands: Commands;
}

export function reportTicket({ hooks, logger, commands }: Listeners, session: Session, number: number): void {
  try {
    const ticket = hooks.onTicket && commands.read(session, number);
    if (!ticket) return;
    const { key = 'owner', host, input, outcome } = ticket;
    const exitCode = hasEnded(outcome) ? outcome.exitCode : null;
    const event = {
      session: session.name,
      ticket: number,
      key,
      host,
      status: outcome.status,
      exitCode,
      command: input,
    };
    notify(hooks.onTicket, event, logger);
  } catch (err) {
    logger.error({ err }, 'a ticket could not be read for its hook');
  }
}

export function reportApproval(
  { hooks, logger, audit }: Listeners,
  approval: Approval,
  state: ApprovalEvent['state'],
): void {
  const { session, ticket, key, host, command, cwd, rule, reason } = approval;
  // Every other step is somebody's request, which has its line.
  if (state === 'expired')
    audit.record({ key, door: 'gateway', operation: 'expire', decision: 'deny', session, ticket });
  notify(hooks.onApproval, { session, ticket, key, host, state, command, cwd, rule, reason }, logger);
}
