import { existsSync } from 'node:fs';
import { join } from 'node:path';
import Fastify from 'fastify';
import { KEY_SHAPE } from '../access/key-files.js';
import { StartupError } from '../base/errors.js';
import { loadSettings } from '../server/settings/load-settings.js';
import { findAddress } from './find-gateway.js';
import { findHome, type GatewayHome, isGatewayHere, shareHomeHere } from './gateway-home.js';
import { liveSharesHint } from './live-shares.js';

/** The gateway that shares the working directory, if that one is running, or else the one that `shellgate mcp` joins. */
export async function runningGateway(): Promise<{ address: string; key: string }> {
  const given = process.env.HASH?.trim() ?? '';
  const usual = findHome(KEY_SHAPE.test(given));
  const shared = process.env.SHELLGATE_HOME || isGatewayHere() ? undefined : shareHomeHere();
  const homes: GatewayHome[] = shared ? [{ folder: shared }, usual] : [usual];
  for (const { folder, sessions } of homes) {
    // Where no gateway has ever run, loading the settings would blame one of them.
    if (!existsSync(given ? folder : join(folder, '.env'))) continue;
    const env = { ...(sessions && { SESSIONS_DIR: sessions }), ...process.env };
    const settings = await loadSettings(Fastify(), { settings: {}, env, cwd: folder });
    const address = await findAddress(settings);
    if (address) return { address, key: settings.HASH };
  }
  throw new StartupError(
    `No gateway is running in ${shared ?? usual.folder}. Start it, or set SHELLGATE_HOME to its folder.${await liveSharesHint()}`,
  );
}
