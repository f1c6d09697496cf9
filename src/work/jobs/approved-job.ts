import { z } from 'zod';
import type { Caller } from '../../access/authenticator.js';
import type { KeyRing } from '../../access/key-ring.js';
import { authorOf } from '../../access/scope.js';
import type { AuditLog } from '../../audit/audit-log.js';
import { RequestAudit } from '../../audit/request-audit.js';
import { forbidden, GatewayError } from '../../base/errors.js';
import { syncPath } from '../../base/files.js';
import { LOCAL } from '../../base/host-names.js';
import type { Settings } from '../../base/settings.js';
import type { Ready } from '../../runners/terminal/protocol/calls.js';
import { terminalInUse } from '../../runners/terminal/terminal-errors.js';
import type { Terminals } from '../../runners/terminal/terminals.js';
import { withoutExports } from '../../runners/variables.js';
import type { DataFolder } from '../../store/data-folder.js';
import { damaged } from '../../store/records.js';
import { SessionState } from '../../store/sessions/session-state.js';
import type { Admission } from '../admission.js';
import { fileOf } from '../approvals/approval-files.js';
import type { Approved } from '../approvals/approvals.js';
import type { Submit } from '../job.js';
import { storedJobSchema } from '../stored-job.js';
import { liveTerminal } from '../terminal-access.js';
import type { ShellJobParts } from './shell-job.js';
import { shellJob } from './shell-job.js';
import { enterCommand, startProgram } from './terminal-jobs.js';

export interface ApprovedParts extends ShellJobParts {
  admission: Admission;
  terminals: Terminals;
  keys: KeyRing;
  auditLog: AuditLog;
  data: DataFolder;
  settings: Settings;
}

/** Admits a job that the owner has approved, as the key that asked for it. A failure becomes the ticket's result. */
export async function startApproved(parts: ApprovedParts, approved: Approved): Promise<void> {
  await submitApproved(parts, approved).catch((error) =>
    approved.ticket.fail(
      error,
      ({ message, hint }) => `It was approved, but could not be started. ${message}. ${hint}`,
    ),
  );
}

async function submitApproved(parts: ApprovedParts, { approval, ticket }: Approved): Promise<void> {
  const { admission, sessions, terminals, places, keys, data } = parts;
  const { session, cwd, host, key_id } = approval;
  // The approval's removal must be on the disk before its job starts.
  await syncPath(data.approvals);
  const key = key_id === null ? undefined : keys.byId(key_id);
  if (key_id !== null && !key) throw forbidden('Its key has been revoked, or has expired', '');
  const caller: Caller = key ? { kind: 'key', key } : { kind: 'owner' };
  const { operation } = z.object({ operation: z.string() }).parse(approval.work);
  const stored = storedJobSchema.parse(approval.work);
  const command = withoutExports('env' in stored ? stored.env : undefined, approval.command);
  const details = { operation, session, host: host ?? undefined, command, approved: true };
  const audit = new RequestAudit(parts.auditLog, { caller, transport: 'gateway' }, details);
  const { fingerprint, input } = ticket.request;
  const submit: Submit = (job) =>
    admission.admit(job, { caller, audit, fingerprint, reserved: ticket, approved: true });
  const place = await places.reach(key, undefined, host ?? LOCAL);
  const approvedState = new SessionState(fileOf(data.approvals, approval.id, 'state'));
  if (!approvedState.snapshot) throw damaged(approvedState.path, 'Send the command again.', 'is missing');

  if (stored.kind === 'shell') {
    const stdin = stored.stdin === undefined ? undefined : Buffer.from(stored.stdin, 'base64');
    await submit(shellJob({ ...parts, caller }, { session, place, approvedState }, command, { ...stored, stdin }));
  } else if (stored.kind === 'terminal_open') {
    const findOpen = () => {
      if (terminals.find(ticket.session, stored.terminal)?.live) throw terminalInUse(session, stored.terminal);
      return undefined;
    };
    const start = { session, place, author: authorOf(caller), stored, command, cwd, input, findOpen };
    const clientHost = places.clientHost({ caller }, session, place);
    await startProgram(submit, terminals, { ...start, clientHost, language: 'bash', statePath: approvedState.path });
    ticket.endUnstarted(
      'done',
      `It was approved, and terminal ${stored.terminal} was opened. /terminal/screen shows it.`,
    );
  } else {
    const live = liveTerminal({ caller, sessions, terminals }, { session, ...stored });
    const admit = async (prepared: Ready) => {
      if (prepared.cwd !== cwd || !prepared.isShell) {
        const message = `Terminal ${stored.terminal} has left the directory for which it was approved`;
        throw new GatewayError('terminal_busy', message, 'Nothing was sent.');
      }
      const entered = { ...stored, place, live, prepared, shown: { type: 'synchronous' as const, input } };
      await enterCommand(submit, entered, parts.settings.MAX_OUTPUT_BYTES);
    };
    await live.withLock(() => live.prepare({ cmd: command, action: undefined }, admit));
  }
}
