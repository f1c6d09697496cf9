import { describe, expect, test } from 'vitest';
import {
  ASKS_ABOUT_TOUCH,
  holderOf,
  inSession,
  makeKey,
  sandboxedKey,
  sharedSandboxGateway,
  writePolicy,
} from '../support/access.js';
import { startGateway } from '../support/fixtures.js';
import { lacks } from '../support/tools.js';

const gateway = sharedSandboxGateway({ DEMO: 'true' });
const owner = holderOf(gateway);
const label = (caller, name, more) => caller.call('/session', { session: undefined, name, ...more });
const CALL = 'curl -s -H "Authorization: Bearer $SHELLGATE_KEY" "$SHELLGATE_URL/v2';

/** Starts a shell as an agent in a new child session, and gives the key that it got. */
async function startAgent(starter, parent) {
  const session = `${parent}-child`;
  await label(starter, parent);
  await label(starter, session, { parent });
  await starter.call('/terminal/open', { session, agent: true, profile: 'bash' });
  const run = async (cmd) => (await starter.call('/terminal/run', { session, cmd })).output;
  // Spelt so that it is not masked.
  const secret = `sg_${(await run('echo "${SHELLGATE_KEY#sg_}"')).trim()}`;
  return Object.assign(inSession(holderOf(gateway, secret), session), { run });
}

describe('an agent in a terminal', () => {
  test('works in its own session, and sets the status that its parent sees', async () => {
    const agent = await startAgent(owner, 'lead');
    expect(
      await agent.run(`${CALL}/shell?cmd=echo+mine"; ${CALL}/session?name=$SHELLGATE_SESSION&status=blocked"`),
    ).toMatch(/exit 0\nmine\n/);
    const { sessions } = await owner.call('/sessions', { session: undefined, parent: 'lead' });
    expect(sessions.find(({ name }) => name === agent.session)).toMatchObject({ status: 'blocked' });
    expect(await agent.run('echo $SHELLGATE_KEY')).toMatch(/^\*+\n/);
  });

  test("wakes its lead's /wait with its status and its exit", async () => {
    await label(owner, 'boss');
    await label(owner, 'hand', { parent: 'boss' });
    const wait = (after, seconds = 60) =>
      owner.call('/wait', { session: undefined, parent: 'boss', after, wait: seconds });
    const { cursor } = await wait(undefined, 0);
    await owner.call('/terminal/open', {
      session: 'hand',
      agent: true,
      cmd: `${CALL}/session?name=hand&status=stuck"; exit 4`,
    });
    await expect
      .poll(async () => (await wait(cursor)).events)
      .toMatchObject([
        { kind: 'status', session: 'hand', text: 'stuck' },
        { kind: 'exited', exit_code: 4 },
      ]);
  });

  test('reaches only its subtree, and cannot leave it', async () => {
    const agent = await startAgent(owner, 'tree');
    await owner.call('/shell', { session: 'tree-beside', cmd: 'true' });
    for (const session of ['tree', 'tree-beside'])
      expect((await agent.call('/history', { session })).error.code).toBe('forbidden');
    await agent.call('/shell', { session: 'helper', cmd: 'true' });
    await label(agent, 'helper', { parent: '', clear: true });
    await label(agent, 'below-helper', { parent: 'helper' });
    const { sessions } = await agent.call('/sessions', { session: undefined });
    expect(sessions.map(({ name, parent }) => `${parent}/${name}`).sort()).toEqual([
      'helper/below-helper',
      'null/tree-child',
      'tree-child/helper',
    ]);
    for (const [name, parent] of [
      ['helper', 'tree'],
      [agent.session, ''],
    ])
      expect((await label(agent, name, { parent })).error.code).toBe('forbidden');
    expect((await agent.call('/metrics')).error.code).toBe('forbidden');
    const headers = { authorization: `Bearer ${agent.secret}` };
    expect((await fetch(`${gateway.url}/console/api/sign_in`, { method: 'POST', headers })).status).toBe(403);
  });

  test("has its starter's limits, and ends with its terminal or its starter's key", async () => {
    const starter = makeKey(gateway, { sessions: ['bot*'], policy: writePolicy(gateway.folder, ASKS_ABOUT_TOUCH) });
    const [first, second] = [await startAgent(starter, 'bot1'), await startAgent(starter, 'bot2')];
    expect(await first.shell('touch x')).toMatchObject({ status: 'awaiting_approval', key: starter.name });
    expect((await first.call('/shell', { session: 'other', cmd: 'true' })).error.code).toBe('forbidden');
    await starter.call('/terminal/close', { session: first.session });
    await starter.call('/terminal/open', { session: first.session });
    expect((await first.shell('true')).error.code).toBe('unauthorized');
    expect((await second.shell('true')).exit_code).toBe(0);
    starter.revoke();
    expect((await second.shell('true')).error.code).toBe('unauthorized');
  });

  test.skipIf(lacks('bubblewrap'))(
    'in a sandbox, it reaches the gateway, stays confined, and never counts as local',
    async () => {
      const starter = sandboxedKey(gateway, { walls: { allow_net: ['ask'] } });
      const agent = await startAgent(starter, 'boxed');
      expect(await agent.run(`${CALL}/shell?cmd=pwd"`)).toContain(`exit 0\n${starter.directory}\n`);
      expect(await agent.run('curl -s "$SHELLGATE_URL/?format=text" | grep -c -e "^# Shellgate" -e "Demo mode"')).toBe(
        '1\n',
      );
      const closed = sandboxedKey(gateway);
      await closed.shell('true');
      expect((await closed.call('/terminal/open', { agent: true })).error.hint).toContain('has no network');
    },
  );
});

test('again starts the program of a terminal that has ended, where it started', async () => {
  const { call } = inSession(owner);
  expect((await call('/terminal/open', { again: true })).error.hint).toContain('has had no program');
  await call('/terminal/open', { cmd: 'echo "in $PWD"; read', cwd: '/usr', cols: 50, until: 'in /usr' });
  await call('/terminal/close');
  expect(await call('/terminal/open', { again: true, until: 'in /usr' })).toMatchObject({
    matched: true,
    generation: 2,
    cols: 50,
  });
});

test('a notification that has been told is not news again after a restart', async () => {
  const own = await startGateway();
  const run = (cmd) => own.text('/v2/terminal/run', { cmd, wait: 60 });
  expect(await run("printf '\\e]9;Built\\a'")).toContain('notification "Built"');
  await own.restart('SIGKILL');
  expect(await run('echo next')).toBe('#2 exit 0\nnext\n');
});

test('/history can show only failures', async () => {
  const { call, shell } = inSession(owner);
  for (const cmd of ['false', 'true', 'exit 3', 'true']) await shell(cmd);
  await shell('sleep 600', { timeout: 0.01 });
  const failed = async (more) =>
    (await call('/history', { failed: true, ...more })).tickets.map(({ ticket }) => ticket);
  expect([await failed(), await failed({ last: 2 })]).toEqual([
    [1, 3, 5],
    [3, 5],
  ]);
});
