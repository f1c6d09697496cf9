import type { Logger } from 'pino';
import { Authenticator } from '../access/authenticator.js';
import { KeyRing } from '../access/key-ring.js';
import { OwnerKey } from '../access/owner-key.js';
import { UrlSigner } from '../access/url-signer.js';
import { AuditLog } from '../audit/audit-log.js';
import { Changes } from '../base/emitter.js';
import { isDiskFull, StartupError, systemCode } from '../base/errors.js';
import type { GatewayHooks } from '../base/hooks.js';
import type { Settings } from '../base/settings.js';
import { Places } from '../hosts/places.js';
import { canBeMasked, maskFor } from '../output/configured-mask.js';
import type { Mask } from '../output/mask.js';
import { Policies } from '../policy/policies.js';
import { removeOldTerminals } from '../runners/terminal/store/old-terminals.js';
import { Terminals } from '../runners/terminal/terminals.js';
import { DataFolder } from '../store/data-folder.js';
import { lockFolder } from '../store/folder-lock.js';
import { startRetention } from '../store/retention.js';
import { RequestIds } from '../store/sessions/request-ids.js';
import { SessionStore } from '../store/sessions/session-store.js';
import { Commands } from '../work/admission.js';
import { Approvals } from '../work/approvals/approvals.js';
import { recoverCommands } from '../work/recovery.js';
import { reportApproval, reportTicket } from './report-to-hooks.js';

/** All that operations work on. Every door shares one. */
export interface Services {
  settings: Settings;
  logger: Logger;
  /** The public address, without a final slash. */
  baseUrl(): string;
  data: DataFolder;
  hooks: GatewayHooks;
  changes: Changes;
  key: OwnerKey;
  keys: KeyRing;
  policies: Policies;
  approvals: Approvals;
  audit: AuditLog;
  places: Places;
  mask: Mask;
  links: UrlSigner;
  authenticator: Authenticator;
  sessions: SessionStore;
  ids: RequestIds;
  commands: Commands;
  terminals: Terminals;
  /** Requests by operation and outcome, as Prometheus labels. */
  requestCounts: Map<string, number>;
  /** Frees the sessions folder. Gives how many commands are left running. */
  close(): Promise<number>;
}

export interface ServicesParts extends Pick<Services, 'settings' | 'logger' | 'baseUrl' | 'hooks'> {
  env: NodeJS.ProcessEnv;
  /** Where `.env` is. */
  cwd: string;
}

/** Claims the sessions folder, and picks up what an earlier gateway left running. */
export async function openServices({ settings, env, cwd, logger, baseUrl, hooks }: ServicesParts): Promise<Services> {
  const mask = maskFor(settings);
  const data = new DataFolder(settings.SESSIONS_DIR);
  const unlock = await claim(data, baseUrl());
  const key = new OwnerKey(settings.HASH);
  const links = new UrlSigner(key);
  const sessions = new SessionStore(data);
  const ids = new RequestIds(data);
  const keys = new KeyRing(data.keys);
  const audit = new AuditLog(data.audit, settings, mask, logger);
  const places = new Places({
    settings,
    env,
    cwd,
    data,
    policies: () => keys.all().flatMap(({ policy }) => policy ?? []),
    hide: (passwords) => mask.add(passwords.filter(canBeMasked)),
  });
  const commands = new Commands(places.local, sessions, settings, data, logger);
  const terminals = new Terminals({ places, settings, mask, logger });
  const listeners = { hooks, logger, audit, commands };
  const approvals = new Approvals({
    folder: data.approvals,
    expirySeconds: settings.APPROVAL_SECONDS,
    commands,
    sessions,
    logger,
    onEvent: (approval, state) => reportApproval(listeners, approval, state),
  });
  const changes = new Changes();
  commands.runs.onTicket = (session, ticket) => {
    changes.report(session.name, ticket);
    reportTicket(listeners, session, ticket);
  };
  approvals.recover();
  await recoverCommands({ runs: commands.runs, sessions, places, data, logger });

  const emptied = data.emptyDiscarded().catch((err) => logger.error({ err }, 'a cleared session could not be deleted'));
  const stopRetention = startRetention({
    days: settings.RETENTION_DAYS,
    data,
    sessions,
    isRunning: (session, ticket) => commands.runs.find(session, ticket) !== undefined,
    sweepAlso: (session) => removeOldTerminals(session, settings.RETENTION_DAYS, terminals.liveIn(session)),
    logger,
  });
  return {
    settings,
    logger,
    baseUrl,
    data,
    hooks,
    changes,
    key,
    keys,
    policies: new Policies(),
    approvals,
    audit,
    places,
    mask,
    links,
    authenticator: new Authenticator(key, keys, links, sessions),
    sessions,
    ids,
    commands,
    terminals,
    requestCounts: new Map(),
    async close() {
      await Promise.all([terminals.hangUpAll(), stopRetention(), emptied, ids.settled()]);
      const running = await commands.close();
      await places.close();
      audit.close();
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
