import Fastify from 'fastify';
import { loadSettings } from '../config/load-settings.js';
import { StartupError } from '../errors.js';
import { createLogger } from '../logger.js';
import { openServices } from '../operations/services.js';
import { stopSessions } from '../operations/sessions/stop-work.js';

/** Does what /session/stop does, for when no gateway is running. */
export async function stop(names: string[]): Promise<void> {
  const settings = await loadSettings(Fastify(), { settings: {}, env: process.env, cwd: process.cwd() });
  const services = await openServices(settings, process.env, createLogger(settings), () => '`shellgate stop`');
  try {
    const { sessions } = services;
    const unknown = names.find((name) => !sessions.find(name));
    if (unknown !== undefined)
      throw new StartupError(`There is no session ${JSON.stringify(unknown)} in ${settings.SESSIONS_DIR}.`);
    const { cancelled, left } = await stopSessions(services, names.length > 0 ? names : sessions.names());
    console.log(
      `Stopped ${cancelled} running ${cancelled === 1 ? 'command' : 'commands'}, and what finished ones had left running.`,
    );
    if (left > 0) throw new StartupError('Some processes could not be ended; they may belong to another user.');
  } finally {
    await services.close();
  }
}
