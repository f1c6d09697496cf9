import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { sleeper } from './access.js';
import { processes, readIn } from './fixtures.js';

/** A local command that runs until it is ended. The test ends it too, in case the gateway has lost track of it. */
export function longSleep(gateway) {
  const sleep = sleeper();
  const file = `${sleep.slice('sleep '.length)}.pid`;
  const pid = () => Number(readIn(gateway, file));
  const isAlive = () => processes().some((each) => each.pid === pid() && each.args === sleep);
  onTestFinished(() => void (isAlive() && process.kill(pid(), 'SIGKILL')));
  const cmd = `sh -c 'echo $$ >"${join(gateway.folder, file)}"; exec ${sleep}'`;
  return { cmd, isAlive, started: () => expect.poll(isAlive).toBe(true) };
}
