import type { AddressInfo } from 'node:net';
import type { FastifyInstance } from 'fastify';
import type { Logger } from 'pino';
import type { GatewayHooks } from '../access/hooks.js';
import { KEY_SHAPE } from '../access/key-files.js';
import { assemble } from '../app/assemble.js';
import { createLogger } from '../app/logger.js';
import { supervise } from '../app/supervise.js';
import { StartupError, systemCode } from '../base/errors.js';
import { replaceFile } from '../base/files.js';
import type { Settings } from '../base/settings.js';
import { checkPolicy } from '../policy/check-policy.js';
import type { DataFolder } from '../store/data-folder.js';
import type { OwnerDecision } from '../work/approvals/owner-decision.js';
import { localAddress } from './http/local-address.js';
import { demoObstacle } from './http/pages/demo.js';
import { prefixOfUrl } from './http/path-prefix.js';
import { preloadIfFewDescriptors } from './preload.js';
import { addRoutes, createServer } from './server.js';
import { loadSettings } from './settings/load-settings.js';
import { acceptFromOutside } from './tunnel/entrance.js';
import { ShareWatch } from './tunnel/share-watch.js';

export interface GatewayOptions {
  /** Settings by their documented names. They win over `env`, which wins over `.env`. */
  settings?: Partial<Settings>;
  /** Read for settings, and passed on to commands without them. Default: `process.env`. */
  env?: NodeJS.ProcessEnv;
  /** Where `.env` is, and where relative paths start. Default: the working directory. */
  cwd?: string;
  /** Default: JSON lines on stderr, at `LOG_LEVEL`. */
  logger?: Logger;
  hooks?: GatewayHooks;
}

export interface Gateway {
  /** The Fastify instance. `app.inject` sends requests without a port. */
  readonly app: FastifyInstance;
  readonly settings: Readonly<Settings>;
  /** The public address: the tunnel's while `shellgate share` runs, or `FQDN`, or else localhost and the port. */
  readonly url: string;
  /** Listens on `BIND` and `PORT`, and gives the address to use from this machine. */
  listen(): Promise<string>;
  /** Approves or denies a waiting ticket, as the owner. Rejects if it is not waiting. */
  decide(decision: OwnerDecision): Promise<void>;
  /**
   * Stops serving and frees the sessions folder. Commands go on, for the next gateway to collect. Terminals are hung up,
   * or with `keepTerminals` go on too.
   */
  close(options?: { keepTerminals?: boolean }): Promise<{ running: number }>;
}

/** Builds a gateway and claims its sessions folder. Rejects with a `StartupError` if a setting is wrong. */
export async function createGateway(options: GatewayOptions = {}): Promise<Gateway> {
  const { env = process.env, cwd = process.cwd() } = options;
  let prefix = '';
  let share: ShareWatch | undefined;
  const app = createServer(() => (share?.url && prefixOfUrl(share.url)) || prefix);
  const settings = await loadSettings(app, { settings: options.settings ?? {}, env, cwd });
  const logger = options.logger ?? createLogger(settings);
  let port = settings.PORT;
  const baseUrl = () => share?.url ?? settings.FQDN ?? `http://localhost:${port}`;
  prefix = prefixOfUrl(baseUrl());

  if (KEY_SHAPE.test(settings.HASH))
    throw new StartupError(
      "HASH is a named key, which must not become the owner's. Unset it, or set a key of its own.",
    );
  await preloadIfFewDescriptors();
  await checkPolicy(settings.POLICY, 'POLICY');
  const parts = await assemble({ settings, env, cwd, logger, baseUrl, hooks: options.hooks ?? {} });
  const stopSupervising = supervise(parts);
  let running = 0;
  let keepTerminals = false;
  share = new ShareWatch(app, parts);
  addRoutes(app, parts);
  app.addHook('onListen', async () => {
    parts.sandboxes.toGateway = (socket) => acceptFromOutside(app.server, socket, 'sandbox');
  });
  app.addHook('onClose', async () => {
    await share.drained();
    await stopSupervising();
    running = await parts.close({ keepTerminals });
  });
  const obstacle = settings.DEMO && demoObstacle(settings);
  if (obstacle) logger.warn(`DEMO is on, but the key stays hidden: ${obstacle}, which is not loopback.`);

  return {
    app,
    settings,
    get url() {
      return baseUrl();
    },
    async listen() {
      try {
        await app.listen({ port, host: settings.BIND });
      } catch (error) {
        // A start that fails must not cost the terminals of an earlier gateway.
        keepTerminals = true;
        await app.close();
        throw listenError(error, settings);
      }
      const { address, port: bound } = app.server.address() as AddressInfo;
      port = bound;
      await share.start();
      noteAddress(parts.data, localAddress(address, port, '127.0.0.1'));
      return localAddress(address, port, 'localhost');
    },
    async decide(decision) {
      (await import('../work/approvals/owner-decision.js')).decideAsOwner(parts.data, 'embedder', decision);
    },
    async close(options) {
      keepTerminals = options?.keepTerminals ?? false;
      await app.close();
      return { running };
    },
  };
}

/** For `shellgate mcp`, which cannot tell the port from the settings if that is 0 or was set elsewhere. */
function noteAddress(data: DataFolder, address: string): void {
  try {
    replaceFile(data.address, `${address}\n`);
  } catch {
    // The gateway must start on a full disk too.
  }
}

function listenError(error: unknown, { PORT, BIND }: Settings): unknown {
  const code = systemCode(error);
  if (code === 'EADDRINUSE') {
    return new StartupError(
      `PORT ${PORT} is already in use on ${BIND}. Stop the program that has it, or set another PORT.`,
    );
  }
  if (code === 'EACCES')
    return new StartupError(`PORT ${PORT} needs privileges. Set a PORT above 1023, and put a proxy in front.`);
  if (!code || code.startsWith('FST_')) return error;
  return new StartupError(
    `BIND ${JSON.stringify(BIND)} cannot be listened on (${code}). Set it to an address of this machine, such as 127.0.0.1.`,
  );
}
