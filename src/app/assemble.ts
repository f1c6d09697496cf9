import type { Logger } from 'pino';
import { AgentKeys } from '../access/agent-keys.js';
import { Authenticator } from '../access/authenticator.js';
import type { GatewayHooks, InputEvent } from '../access/hooks.js';
import { KeyRing } from '../access/key-ring.js';
import { Grants } from '../access/oauth/grants.js';
import { OwnerKey } from '../access/owner-key.js';
import { UrlSigner } from '../access/url-signer.js';
import { AuditLog } from '../audit/audit-log.js';
import { Emitter } from '../base/emitter.js';
import { isDiskFull, StartupError, systemCode } from '../base/errors.js';
import type { Notice } from '../base/notice.js';
import type { Settings } from '../base/settings.js';
import { Places } from '../hosts/places.js';
import { canBeMasked, maskFor } from '../output/configured-mask.js';
import { Shells } from '../runners/shell/shells.js';
import { removeOldTerminals } from '../runners/terminal/store/old-terminals.js';
import { Terminals } from '../runners/terminal/terminals.js';
import { BlankFiles } from '../store/blank-files.js';
import { DataFolder } from '../store/data-folder.js';
import { lockFolder } from '../store/folder-lock.js';
import { startRetention } from '../store/retention.js';
import { RequestIds } from '../store/sessions/request-ids.js';
import { SessionStore } from '../store/sessions/session-store.js';
import type { AdmissionParts } from '../work/admission.js';
import { Admission } from '../work/admission.js';
import { listAllowances } from '../work/approvals/allowances.js';
import { Approvals } from '../work/approvals/approvals.js';
import { ChangeTracking } from '../work/changes/change-tracking.js';
import { withChoices } from '../work/jobs/owner-jobs.js';
import { Judge } from '../work/judge.js';
import { News } from '../work/news.js';
import { Notices } from '../work/notices/notices.js';
import { recoverCommands } from '../work/recovery.js';
import { SandboxWork } from '../work/sandboxes/sandbox-work.js';
import { terminalWork } from '../work/terminal-events.js';
import { Tracker } from '../work/tracker.js';
import { reportToHooks } from './report-to-hooks.js';
import { RequestPath } from './request-path.js';

export interface AppOptions {
  settings: Settings;
  logger: Logger;
  baseUrl(): string;
  hooks: GatewayHooks;
  env: NodeJS.ProcessEnv;
  /** Where `.env` is. */
  cwd: string;
}

/** All the gateway's parts. Whatever needs some of them picks those. */
export type App = Awaited<ReturnType<typeof assemble>>;

/** Claims the sessions folder, and picks up what an earlier gateway left running. */
export async function assemble({ settings, env, cwd, logger, baseUrl, hooks }: AppOptions) {
  const mask = maskFor(settings);
  const data = new DataFolder(settings.SESSIONS_DIR);
  const unlock = await claim(data, baseUrl());
  const ownerKey = new OwnerKey(settings.HASH);
  const signer = new UrlSigner(ownerKey);
  const sessions = new SessionStore(data);
  const ids = new RequestIds(data);
  const keys = new KeyRing(data.keys);
  const grants = new Grants(data.grants);
  const auditLog = new AuditLog(data.audit, settings, mask, logger);
  const places = new Places({
    settings,
    env,
    cwd,
    data,
    policies: () => keys.all().flatMap(({ policy }) => policy ?? []),
    hide: (passwords) => mask.add(passwords.filter(canBeMasked)),
  });
  const shells = new Shells(places.local, data, settings, logger);
  const terminals = new Terminals({ places, settings, mask, logger, folder: data.holders });
  const agentKeys = new AgentKeys({
    data,
    keys,
    sessions,
    terminalOf(session, name) {
      const terminal = terminals.find(session, name);
      return terminal && { generation: terminal.folder.generation, live: !!terminal.live };
    },
  });
  const tracker = new Tracker(logger);
  const judge = new Judge(settings.POLICY, () => listAllowances(data.allowances, keys), hooks, logger);
  const approvals = new Approvals({
    folder: data.approvals,
    expirySeconds: settings.APPROVAL_SECONDS,
    tracker,
    sessions,
    logger,
  });
  /** Something other than a terminal has word for the owner. */
  const noticed = new Emitter<[Notice]>();
  const typed = new Emitter<[InputEvent]>();
  const blanks = new BlankFiles(data.blanks);
  const changes = new ChangeTracking({ settings, data, places, sessions, tracker, logger });
  const admit: Admission['admit'] = (job, options) => admission.admit(job, options);
  const sandboxes = new SandboxWork({
    ...{ sessions, tracker, terminals, keys, places, approvals },
    ...{ data, auditLog, noticed, logger, admit },
  });
  places.sandboxServices = sandboxes;
  const { describe } = changes;
  const before: AdmissionParts['before'] = (ticket, effect, job) =>
    ticket.request.sandbox
      ? sandboxes.before(ticket).then(() => changes.before(ticket, effect, job))
      : changes.before(ticket, effect, job);
  // In this order, so that a file which has been set aside does not count as a change.
  const after: AdmissionParts['after'] = (ticket, ending) =>
    ticket.request.sandbox
      ? sandboxes.after(ticket, ending).finally(() => changes.after(ticket))
      : changes.after(ticket);
  const admission: Admission = new Admission({
    settings,
    sessions,
    tracker,
    judge,
    approvals,
    keys,
    blanks,
    logger,
    describe,
    before,
    after,
  });
  const news = new News(data.events, { sessions, tracker, approvals, terminals, logger });
  const notices = new Notices({ settings, env, cwd, data, mask, baseUrl, terminals, noticed, logger });
  const parts = {
    ...{
      settings,
      logger,
      baseUrl,
      mask,
      data,
      ownerKey,
      keys,
      grants,
      agentKeys,
      signer,
      auditLog,
      places,
      sessions,
      ids,
    },
    ...{ shells, terminals, tracker, judge, approvals, admission, news, notices, changes },
    noticed,
    typed,
    requestCounts: new Map<string, number>(),
  };

  reportToHooks(parts, hooks, logger);
  tracker.changed.on((session, ticket) => sessions.changed.emit(session.name, ticket));
  approvals.changed.on(({ key, session, ticket }, state) => {
    // Every other step is somebody's request, which has its line.
    if (state === 'expired')
      auditLog.record({ key, door: 'gateway', operation: 'expire', decision: 'deny', session, ticket });
  });
  approvals.changed.on(({ session, ticket, key, kind, command, choices = [] }, state) => {
    if (state === 'waiting')
      noticed.emit({ event: kind ?? 'approval', session, ticket, key, detail: withChoices(command, choices) });
  });
  approvals.recover();
  await recoverCommands({ ...parts, after });
  await terminals.resume(terminalWork({ ...parts, after }));
  await sandboxes.resume();
  news.closeAbandoned();

  const settled = changes.settle().catch((err) => logger.error({ err }, 'checkpoints could not be picked up'));
  const emptied = data.emptyDiscarded().catch((err) => logger.error({ err }, 'a cleared session could not be deleted'));
  const stopRetention = startRetention({
    days: settings.RETENTION_DAYS,
    data,
    sessions,
    isRunning: (session, ticket) => tracker.active(session, ticket) !== undefined,
    afterRemoving: () => changes.sweep(),
    sweepAlso: (session) => removeOldTerminals(session, settings.RETENTION_DAYS, terminals.liveIn(session)),
    logger,
  });
  return {
    ...parts,
    sandboxes,
    requests: new RequestPath(parts),
    authenticator: new Authenticator(ownerKey, keys, grants, agentKeys, signer, sessions),
    /** Frees the sessions folder. Gives how many commands are left running. Terminals are hung up, unless they are kept. */
    async close({ keepTerminals = false } = {}): Promise<number> {
      await Promise.all([stopRetention(), emptied, admission.close()]);
      await terminals.release(keepTerminals);
      const running = await tracker.close();
      await changes.close();
      await Promise.all([ids.settled(), settled]);
      await shells.close();
      await places.close();
      await notices.close();
      news.close();
      auditLog.close();
      unlock();
      return running;
    },
  };
}

async function claim(data: DataFolder, address: string): Promise<() => void> {
  try {
    data.prepare();
    return await lockFolder(data.own, address);
  } catch (error) {
    const code = systemCode(error);
    if (!code) throw error;
    const fix = isDiskFull(error) ? 'Make room on its disk.' : 'Set it to a folder that this user may write to.';
    throw new StartupError(`SESSIONS_DIR ${data.root} cannot be written (${code}). ${fix}`);
  }
}
