import { z } from 'zod';
import { GatewayError, StartupError } from '../../base/errors.js';
import { endAllowance, listAllowances } from '../../work/approvals/allowances.js';
import { runsInSandbox } from '../../work/approvals/approval-sandbox.js';
import { decisionName, leaveDecision, MAX_ANSWER_CHARS } from '../../work/approvals/owner-decision.js';
import type { Context } from '../operation.js';
import { defineChange, defineQuery, inSession, noTarget } from '../operation.js';
import * as p from '../parameters.js';
import { plainReply } from './plain-reply.js';
import type { AllowanceView, ApprovalView } from './views.js';

export const approvals = defineQuery({
  name: 'approvals',
  summary: 'Lists the commands that await approval, exactly as they would run.',
  uses: ['approvals', 'keys'],
  right: 'owner',
  parameters: z.object({}),
  target: noTarget,
  reply: async (_input, context) => plainReply({ approvals: approvalViews(context) }),
});

export const decide = defineChange({
  name: 'decide',
  summary: 'Approves or denies a waiting command, or answers a question.',
  right: 'owner',
  effect: 'manage',
  uses: ['approvals', 'data'],
  parameters: z.object({
    session: p.session,
    approval: p.line(64).describe('The id that `approvals` gave, so that nothing else than what was shown can run.'),
    approve: p.flag.describe('true or false.'),
    reason: p.optional(p.line(1000), 'Tells the model why, in up to 1000 characters.'),
    answer: p.optional(p.word(MAX_ANSWER_CHARS), `The answer to a question, in up to ${MAX_ANSWER_CHARS} characters.`),
    allow_seconds: p.optional(p.count(1), "Also allows the command's rule for its key, for this long."),
  }),
  target: inSession,
  identity: (input) => [input.approval, input.approve],

  async act({ session, approval: id, allow_seconds, ...given }, { approvals, data, audit }) {
    const approval = approvals.waiting.find((each) => each.id === id && each.session === session);
    const decision = { ...given, allowSeconds: allow_seconds };
    if (!approval || approval.expires_at <= Date.now() || !asRequest(() => leaveDecision(data, approval, decision)))
      throw new GatewayError(
        'not_waiting',
        approval?.kind === 'question' || given.answer
          ? 'That question no longer awaits an answer'
          : 'That command no longer awaits approval',
        'It has been decided, cancelled, or has expired.',
      );
    Object.assign(
      audit.details,
      { operation: decisionName(given), ticket: approval.ticket, reason: given.reason },
      allow_seconds && { rule: approval.rule, allow_seconds },
    );
    return { ticket: approval.ticket };
  },

  reply: async (_input, _context, receipt) => plainReply(receipt),
});

export const allowances = defineQuery({
  name: 'allowances',
  summary: 'Lists the rules that are allowed for a while.',
  uses: ['data', 'keys'],
  right: 'owner',
  parameters: z.object({}),
  target: noTarget,
  reply: async (_input, { data, keys }) =>
    plainReply({ allowances: listAllowances(data.allowances, keys) satisfies AllowanceView[] }),
});

export const allowanceEnd = defineChange({
  name: 'allowance_end',
  summary: 'Makes a rule ask again.',
  right: 'owner',
  effect: 'manage',
  uses: ['data', 'keys'],
  parameters: z.object({ allowance: p.line(64).describe('The id that `allowances` gave.') }),
  target: noTarget,
  identity: (input) => [input.allowance],
  async act(input, { data, keys, audit }) {
    const ended = endAllowance(data.allowances, keys, input.allowance);
    Object.assign(audit.details, { name: ended?.key, rule: ended?.rule });
    return {};
  },
  reply: async (_input, _context, receipt) => plainReply(receipt),
});

export function approvalViews({ approvals, keys }: Context<'approvals' | 'keys'>): ApprovalView[] {
  return approvals.waiting.map((approval) => {
    const { work: _work, key_id: _key, policy, ...shown } = approval;
    return { ...shown, allowable: !!policy, sandboxed: runsInSandbox(approval, keys) };
  });
}

function asRequest<T>(act: () => T): T {
  try {
    return act();
  } catch (error) {
    throw error instanceof StartupError
      ? new GatewayError('invalid_parameter', error.message, 'Nothing was decided.')
      : error;
  }
}
