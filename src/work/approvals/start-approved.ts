import { z } from 'zod';
import type { Caller } from '../../access/authenticator.js';
import { LOCAL } from '../../access/patterns.js';
import { reachPlace } from '../../access/scope.js';
import type { Services } from '../../app/assemble.js';
import { forbidden } from '../../app/authorize.js';
import type { Call } from '../../operations/operation.js';
import { resumeOpen } from '../../operations/terminals/open-terminal.js';
import { resumeRun } from '../../operations/terminals/run.js';
import { workSchema } from '../job.js';
import { admissionOf } from '../judge.js';
import { denied, policyOf } from '../policy-checks.js';
import { startCommand } from '../submit-command.js';
import type { Resume } from './approvals.js';

/** Starts what the owner has approved, as the key that asked for it. */
export async function resume(
  services: Services,
  ...[approval, { reserved, beforeStart }]: Parameters<Resume>
): ReturnType<Resume> {
  const { session, command, cwd, host, key_id } = approval;
  const key = key_id === null ? undefined : services.keys.byId(key_id);
  if (key_id !== null && !key) throw forbidden('Its key has been revoked, or has expired', '');
  const caller: Caller = key ? { kind: 'key', key } : { kind: 'owner' };
  const { operation } = z.object({ operation: z.string() }).parse(approval.work);
  const call: Call = {
    services,
    caller,
    door: 'gateway',
    address: undefined,
    trail: { details: { operation, session, host: host ?? undefined, command, approved: true }, recorded: false },
    retriedSilently: false,
    linkParameters: {},
    notes: [],
    onRelease: () => () => {},
  };
  const work = workSchema.parse(approval.work);
  const place = await reachPlace(call, undefined, host ?? LOCAL);
  const fingerprint = reserved?.session.tickets.read(approval.ticket)?.fingerprint ?? null;
  const admission = { ...admissionOf(call, { session, place }, { fingerprint, commit: beforeStart }), reserved };
  const proposal = { session, place, command, cwd };
  // The policy may have changed, or broken, since it asked.
  const stdin = approval.stdin ?? undefined;
  const decision = await (await policyOf(call)).judge(command, { cwd, home: place.host.files.home, stdin });
  if (decision.decision === 'deny') throw denied(call, decision);
  if (work.kind === 'terminal_open') return resumeOpen(call, proposal, admission, work);
  if (work.kind === 'terminal_run') await resumeRun(call, proposal, admission, work);
  else await startCommand(call, admission, place, command, work);
  return undefined;
}
