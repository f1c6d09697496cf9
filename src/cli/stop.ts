import { assemble } from '../app/assemble.js';
import { createLogger } from '../app/logger.js';
import { StartupError } from '../base/errors.js';
import { stopSessions, unreachedNotes } from '../work/stopping.js';
import { ownSettings } from './owner.js';

/** Does what /session/stop does, for when no gateway is running. */
export async function stop(names: string[]): Promise<void> {
  const settings = await ownSettings();
  const [env, cwd, logger] = [process.env, process.cwd(), createLogger(settings)];
  const app = await assemble({ settings, env, cwd, logger, baseUrl: () => '`shellgate stop`', hooks: {} }).catch(
    (error) => {
      const inUse =
        error instanceof StartupError && /^SESSIONS_DIR is in use by (the gateway .*\))\./.exec(error.message);
      throw inUse
        ? new StartupError(
            `SESSIONS_DIR is in use by ${inUse[1]}. Stop that first, or stop a session's work in its console or with /session/stop.`,
          )
        : error;
    },
  );
  try {
    const { sessions } = app;
    const unknown = names.find((name) => !sessions.find(name));
    if (unknown !== undefined)
      throw new StartupError(`There is no session ${JSON.stringify(unknown)} in ${settings.SESSIONS_DIR}.`);
    app.auditLog.record({ key: 'owner', door: 'cli', operation: 'stop', decision: 'allow', sessions: names });
    const { cancelled, terminals, left, failures } = await stopSessions(
      app,
      names.length > 0 ? names : sessions.names(),
    );
    console.log(
      `Stopped ${cancelled} running ${cancelled === 1 ? 'command' : 'commands'}, and what finished ones had left running.`,
    );
    if (terminals > 0) console.log(`Closed ${terminals} ${terminals === 1 ? 'terminal' : 'terminals'}.`);
    for (const note of unreachedNotes(failures)) console.log(note);
    if (left > 0) throw new StartupError('Some processes could not be ended; they may belong to another user.');
  } finally {
    await app.close({ keepTerminals: true });
  }
}
