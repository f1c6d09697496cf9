import { cpSync, renameSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratch, startGateway } from '../support/fixtures.js';
import { longSleep } from '../support/long-sleep.js';
import { releasedTag } from '../support/released-tag.js';
import { lacks } from '../support/tools.js';

/** The session's next ticket ends and leaves a daemon. */
async function leaveDaemon(gateway, session = 's') {
  const sleep = longSleep(gateway);
  await gateway.shell(`setsid ${sleep.cmd} >/dev/null 2>&1 &`, { session });
  await sleep.started();
  return sleep;
}

/** The session's next ticket keeps running. */
async function keepRunning(gateway, session = 's') {
  const sleep = longSleep(gateway);
  await gateway.shell(sleep.cmd, { session, wait: 0 });
  await sleep.started();
  return sleep;
}

const alive = (...sleeps) => sleeps.map((sleep) => sleep.isAlive());

function namesWithOneReleasedTag(sessionsFolder) {
  const seen = new Map();
  for (let count = 0; ; count++) {
    const tag = releasedTag(sessionsFolder, `s${count}`);
    if (seen.has(tag)) return [seen.get(tag), `s${count}`];
    seen.set(tag, `s${count}`);
  }
}

describe.skipIf(lacks('Linux'))('stopping', () => {
  test('spares another session, even one whose path has the same hash', async () => {
    const gateway = await startGateway();
    const [mine, other] = namesWithOneReleasedTag(gateway.sessions);
    const own = [await keepRunning(gateway, mine), await leaveDaemon(gateway, mine)];
    const spared = [await keepRunning(gateway, other), await leaveDaemon(gateway, other)];

    await gateway.json('/cancel', { session: mine, ticket: 1 });
    expect(alive(...own, ...spared)).toEqual([false, true, true, true]);
    await gateway.json('/session/stop', { name: mine });
    expect(alive(...own, ...spared)).toEqual([false, false, true, true]);
    expect((await gateway.ticket(1, { session: other })).status).toBe('running');
  });

  test('ends what was started before the sessions folder was renamed', async () => {
    const gateway = await startGateway();
    const sleeps = [];
    for (const start of [leaveDaemon, keepRunning, leaveDaemon, keepRunning]) sleeps.push(await start(gateway));
    await gateway.stop();
    const renamed = join(gateway.folder, 'renamed');
    renameSync(gateway.sessions, renamed);
    await gateway.start({ SESSIONS_DIR: renamed });

    await gateway.json('/cancel', { session: 's', ticket: 1 });
    expect(alive(...sleeps)).toEqual([false, true, true, true]);
    expect((await gateway.json('/cancel', { session: 's', ticket: 2 })).status).toBe('cancelled');
    expect(alive(...sleeps)).toEqual([false, false, true, true]);
    await gateway.json('/session/stop', { name: 's' });
    expect(alive(...sleeps)).toEqual([false, false, false, false]);
  });

  test('in a copy of the sessions folder spares what the original starts', async () => {
    const original = await startGateway();
    await original.shell('true');
    await original.stop();
    const folder = scratch();
    const filter = (path) => basename(path) !== 'shells';
    cpSync(original.sessions, join(folder, 'sessions'), { recursive: true, filter });
    const [copy] = await Promise.all([startGateway({}, folder), original.start()]);
    const spared = [await leaveDaemon(original), await keepRunning(original)];
    const own = [await leaveDaemon(copy), await keepRunning(copy)];

    for (const ticket of [2, 3]) await copy.json('/cancel', { session: 's', ticket });
    await copy.json('/session/stop', { name: 's' });
    await copy.json('/session', { name: 's', clear: true });
    expect(alive(...own, ...spared)).toEqual([false, false, true, true]);
  });
});
