import type { Logger } from 'pino';
import { Authenticator } from '../access/authenticator.js';
import { LinkSigner } from '../access/links.js';
import { OwnerKey } from '../access/owner-key.js';
import { Commands } from '../commands/commands.js';
import { maskFor } from '../config/secrets.js';
import type { Settings } from '../config/settings.js';
import { isDiskFull, StartupError, systemCode } from '../errors.js';
import { localHost } from '../hosts/local-host.js';
import type { Mask } from '../output/mask.js';
import { RequestIds } from '../sessions/request-ids.js';
import { startRetention } from '../sessions/retention.js';
import { SessionStore } from '../sessions/session-store.js';
import { commandEnvironment, terminalEnvironment, userShell } from '../shell/environment.js';
import { DataFolder } from '../storage/data-folder.js';
import { lockFolder } from '../storage/folder-lock.js';
import { removeOldTerminals } from '../terminal/store/old-terminals.js';
import { Terminals } from '../terminal/terminals.js';

/** All that operations work on. Every door shares one. */
export interface Services {
  settings: Settings;
  logger: Logger;
  /** The public address, without a final slash. */
  baseUrl(): string;
  data: DataFolder;
  key: OwnerKey;
  mask: Mask;
  links: LinkSigner;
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

/** Claims the sessions folder, and picks up what an earlier gateway left running. */
export async function openServices(
  settings: Settings,
  env: NodeJS.ProcessEnv,
  logger: Logger,
  baseUrl: () => string,
): Promise<Services> {
  const mask = maskFor(settings);
  const data = new DataFolder(settings.SESSIONS_DIR);
  const unlock = await claim(data, baseUrl());
  const key = new OwnerKey(settings.HASH);
  const links = new LinkSigner(key);
  const sessions = new SessionStore(data);
  const ids = new RequestIds(data);
  const host = localHost({
    shell: commandEnvironment(env, settings.HASH),
    terminal: terminalEnvironment(env, settings.HASH),
  });
  const commands = new Commands(host, sessions, settings, data, logger);
  const terminals = new Terminals({ host, settings, userShell: userShell(env), mask, logger });
  await commands.runs.recover(data.shells, sessions);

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
    key,
    mask,
    links,
    authenticator: new Authenticator(key, links, sessions),
    sessions,
    ids,
    commands,
    terminals,
    requestCounts: new Map(),
    async close() {
      await Promise.all([terminals.hangUpAll(), stopRetention(), emptied, ids.settled()]);
      const running = await commands.close();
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
