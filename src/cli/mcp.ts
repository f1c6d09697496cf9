import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import Fastify from 'fastify';
import { KEY_SHAPE } from '../access/key-files.js';
import { StartupError } from '../base/errors.js';
import { makeFolder } from '../base/files.js';
import type { Settings } from '../base/settings.js';
import { type GatewayAddress, serveGatewayOnStdio } from '../server/mcp/stdio.js';
import { createEnvFile } from '../server/settings/env-file.js';
import { loadSettings } from '../server/settings/load-settings.js';
import { findAddress } from './find-gateway.js';
import { findHome, stateFolder } from './gateway-home.js';
import { startGateway } from './start-gateway.js';

/** Joins the running gateway, or starts one that outlives this process. Only the protocol goes to stdout. */
export async function mcp(v2: boolean): Promise<void> {
  const named = KEY_SHAPE.test(process.env.HASH?.trim() ?? '');
  const { folder, sessions } = findHome(named);
  const own = folder === stateFolder();
  if (own) makeFolder(folder);
  if (!existsSync(folder))
    throw new StartupError(`SHELLGATE_HOME is ${folder}, which does not exist. Name the gateway's folder.`);
  if (!process.env.HASH?.trim()) createEnvFile(join(folder, '.env'));
  const env = { ...(sessions && { SESSIONS_DIR: sessions }), ...process.env };
  const settings = await loadSettings(Fastify(), { settings: {}, env, cwd: folder });
  const hasWorkDir = settings.WORK_DIR !== folder;

  let connecting: Promise<void> | undefined;
  const connect = async () => {
    // New sessions should not start among the gateway's own files.
    gateway.address =
      (await findAddress(settings)) ??
      (named ? noGateway(folder) : undefined) ??
      (await start(settings, folder, { ...env, ...(own && !hasWorkDir && { WORK_DIR: homedir() }) }));
  };
  const gateway: GatewayAddress = {
    key: settings.HASH,
    address: '',
    reconnect() {
      connecting ??= connect().finally(() => {
        connecting = undefined;
      });
      return connecting;
    },
  };
  await gateway.reconnect();
  // Desktop programs start their servers in the root, where nobody means to work.
  const directory = hasWorkDir || process.cwd() === '/' ? undefined : process.cwd();
  serveGatewayOnStdio(gateway, { directory, env: named ? undefined : { ...process.env }, v2 });
  // A call that is still waiting must not keep this process after its client has gone.
  process.stdin.once('end', () => process.stdout.write('', () => process.exit()));
}

async function start(settings: Settings, folder: string, env: NodeJS.ProcessEnv): Promise<string> {
  const { address, pid } = await startGateway(settings, folder, env);
  if (pid)
    console.error(
      `shellgate: started a gateway at ${address} (pid ${pid}), which goes on after this client. Its folder is ${folder}.`,
    );
  return address;
}

/** A gateway that was started with a named key would take it for the owner's. */
function noGateway(folder: string): never {
  throw new StartupError(
    `HASH is a named key, and no gateway that takes it is running in ${folder}. Start that one, or set SHELLGATE_HOME to its folder.`,
  );
}
