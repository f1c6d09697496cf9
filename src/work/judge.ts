import { authorOf, visitorOf } from '../access/scope.js';
import { checkKey } from '../app/authorize.js';
import { keyName, record } from '../audit/request-audit.js';
import { GatewayError } from '../base/errors.js';
import type { Place } from '../hosts/place.js';
import type { Call } from '../operations/operation.js';
import type { Decision } from '../policy/policy.js';
import type { Admission } from '../runners/shell/shell-runner.js';
import type { TicketRequest } from '../store/tickets/ticket.js';
import type { Admitted } from './admission.js';
import type { Work } from './job.js';
import { denied, policyOf, requireRawInput } from './policy-checks.js';

/** A command that a request wants run, in a session's shell or in a terminal. */
export interface Proposal {
  session: string;
  place: Place;
  command: string;
  cwd: string;
  stdin?: Buffer | undefined;
  /** `shell` only starts one, whose input is judged later. `input` is for a program other than a shell. */
  kind?: 'shell' | 'input' | undefined;
}

const UNJUDGED: Decision = { decision: 'allow', rule: '', reason: '' };

/** Every command passes here before it gets a ticket. Throws if the policy or the embedder refuses it. */
export async function govern(call: Call, proposal: Proposal): Promise<Decision> {
  const { session, place, command, cwd } = proposal;
  Object.assign(call.trail.details, { host: place.host.name ?? undefined, command });
  const decision = await judge(call, proposal);
  if (decision.decision === 'deny') throw denied(call, decision);
  const { hooks, logger } = call.services;
  if (!hooks.beforeCommand) return decision;

  const { operation } = call.trail.details;
  const event = { operation, session, key: keyName(call.caller), host: place.host.name, command, cwd };
  let refusal: string | undefined;
  try {
    refusal = (await hooks.beforeCommand({ ...event, decision: decision.decision }))?.refuse;
  } catch (err) {
    logger.error({ err }, 'beforeCommand failed, so the command was refused');
    refusal = 'its check failed';
  }
  if (refusal === undefined) return decision;
  const message = `The program that runs this gateway refused the command: ${refusal}`;
  throw new GatewayError('command_refused', message, "Nothing was run. Ask the machine's owner.");
}

async function judge(call: Call, { place, command, cwd, stdin, kind }: Omit<Proposal, 'session'>): Promise<Decision> {
  if (kind === 'input') await requireRawInput(call);
  const policy = await policyOf(call);
  if (kind === 'shell') return UNJUDGED;
  const decision = await policy.judge(command, { cwd, home: place.host.files.home, stdin: stdin?.toString() });
  // What is typed for Python is no bash, but the program may also be ssh.
  return kind === 'input' && !decision.rule.startsWith('guard:') ? UNJUDGED : decision;
}

/** `commit` gets the ticket's number. It and the audit log have it before the command starts. */
export function admissionOf(
  call: Call,
  { session, place }: Pick<Proposal, 'session' | 'place'>,
  given: {
    fingerprint: string | null;
    mayBeRepeat?: boolean;
    named?: string | undefined;
    commit(ticket: number): Promise<void>;
  },
): Admission {
  return {
    session,
    author: authorOf(call),
    visitor: visitorOf(call, place, given.named),
    fingerprint: given.fingerprint,
    mayBeRepeat: given.mayBeRepeat ?? false,
    announce: (ticket) => record(call, call.trail.details.rule ? 'ask' : 'allow', { ticket }),
    async beforeStart(ticket) {
      await given.commit(ticket);
      // Last, so that no command starts after its key's work has been ended.
      checkKey(call);
    },
  };
}

/** A ticket for what does not run in a session's shell. */
export function ticketFor(
  call: Call,
  { place, command, cwd }: Omit<Proposal, 'session'>,
  more: Partial<TicketRequest>,
): TicketRequest {
  return {
    type: 'synchronous',
    input: call.services.mask(command),
    b64input: null,
    startedAt: Date.now(),
    cwd,
    host: place.host.name,
    timeoutSeconds: 0,
    maxOutputBytes: 0,
    fingerprint: null,
    notes: [],
    ...authorOf(call),
    ...more,
  };
}

/** Makes a ticket that awaits approval. `work` is what then runs. */
export function hold(
  call: Call,
  proposal: Proposal,
  { rule, reason }: Decision,
  admission: Admission,
  work: Work,
  shown: Partial<TicketRequest> = {},
): Promise<Admitted> {
  const { approvals, sessions } = call.services;
  const { place, command, cwd, stdin } = proposal;
  call.trail.details.rule = rule;
  const notes = [`The policy's rule ${JSON.stringify(rule)} asks the owner first: ${reason}.`];
  const ticket = ticketFor(call, proposal, { ...shown, fingerprint: admission.fingerprint, notes });
  const state = sessions.find(proposal.session)?.stateIn(place.id).snapshot ?? { cwd: place.host.workDir, script: '' };
  const stored = { ...work, operation: call.trail.details.operation };
  return approvals.hold(
    admission,
    ticket,
    { cwd, command, stdin: stdin?.toString() ?? null, rule, reason, work: stored },
    state,
  );
}
