import { z } from 'zod';
import { GatewayError } from '../../base/errors.js';
import { decide as leaveDecision } from '../../work/approvals/approval-files.js';
import type { Context } from '../operation.js';
import { defineChange, defineQuery, inSession, noTarget } from '../operation.js';
import * as p from '../parameters.js';
import { plainReply } from './plain-reply.js';
import type { ApprovalView } from './views.js';

export const approvals = defineQuery({
  name: 'approvals',
  summary: 'Lists the commands that await approval, exactly as they would run.',
  uses: ['approvals'],
  right: 'owner',
  parameters: z.object({}),
  target: noTarget,
  reply: async (_input, context) => plainReply({ approvals: approvalViews(context) }),
});

export const decide = defineChange({
  name: 'decide',
  summary: 'Approves or denies a waiting command.',
  right: 'owner',
  effect: 'manage',
  uses: ['approvals', 'data'],
  parameters: z.object({
    session: p.session,
    approval: p.line(64).describe('The id that `approvals` gave, so that nothing else than what was shown can run.'),
    approve: p.flag.describe('true or false.'),
    reason: p.optional(p.line(1000), 'Tells the model why, in up to 1000 characters.'),
  }),
  target: inSession,
  identity: (input) => [input.approval, input.approve],

  async act({ session, approval: id, approve, reason }, { approvals, data, audit }) {
    const approval = approvals.waiting.find((each) => each.id === id && each.session === session);
    const decision = { state: approve ? ('approved' as const) : ('denied' as const), reason };
    if (!approval || approval.expires_at <= Date.now() || !leaveDecision(data.approvals, id, decision))
      throw new GatewayError(
        'not_waiting',
        'That command no longer awaits approval',
        'It has been decided, cancelled, or has expired.',
      );
    Object.assign(audit.details, { operation: approve ? 'approve' : 'deny', ticket: approval.ticket, reason });
    return { ticket: approval.ticket };
  },

  reply: async (_input, _context, receipt) => plainReply(receipt),
});

export function approvalViews({ approvals }: Context<'approvals'>): ApprovalView[] {
  return approvals.waiting.map(({ work: _work, key_id: _key, ...shown }) => shown);
}
