import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { auditEntries, cli, holderOf, inSession, makeKey, ownPath, sandboxedKey } from '../support/access.js';
import { sharedGateway, startGateway } from '../support/fixtures.js';
import { callWith } from '../support/oauth.js';
import { follow, v2In } from '../support/v2.js';

const gateway = sharedGateway({ POLICY: 'strict', CHECKPOINTS: 'true' });
const fresh = (holder = holderOf(gateway)) => inSession(holder);

describe('/ask', () => {
  test("a fetch-only model follows the link, and gets the owner's answer as output", async () => {
    const { session, get } = v2In(gateway);
    const sent = { question: 'Which database?', choices: 'Postgres, on RDS | SQLite', wait: 0 };
    const asked = await get('ask', sent);
    expect(asked).toMatch(/^#1 awaiting_answer\nnote: No notices are set up.*\nnext: http/);
    expect(await get('ask', sent)).toMatch(/^#1 awaiting_answer\n.*\nnote: A repeat/);
    expect((await cli(gateway, 'approvals')).stdout).toMatch(
      /question: +Which database\?\n +choices: +Postgres, on RDS\n +\| SQLite/,
    );
    expect((await cli(gateway, 'answer', session, '1', 'SQLite,', 'for now')).code).toBe(0);
    expect(await follow(asked)).toBe('#1 exit 0\nSQLite, for now\n');
    expect((await cli(gateway, 'answer', session, '1', 'again')).stderr).toContain('does not await an answer');
    await expect
      .poll(() => auditEntries(gateway).flatMap((line) => (line.session === session ? line.operation : [])))
      .toContain('answer');
  });

  test.each(['/mcp', '/v2/mcp'])('a call at %s is held until the answer', async (path) => {
    const { session, call } = fresh();
    const args = { session, question: 'Go on?', choices: ['yes', 'no'], wait: 100 };
    const asked = callWith(gateway, gateway.env.HASH, 'ask', args, path);
    await expect.poll(async () => (await call('/callback', { ticket: 1 })).status).toBe('awaiting_answer');
    await cli(gateway, 'answer', session, '1', 'quite so');
    expect(await asked).toContain('quite so');
  });

  test('it outlives a kill and the time for approvals, and can be answered while the gateway is down', async () => {
    const own = await startGateway({ APPROVAL_SECONDS: '0.01' });
    const { call } = holderOf(own);
    const sent = { question: 'Ship it?', id: 'q', wait: 0.5 };
    expect(await call('/ask', sent)).toMatchObject({ ticket: 1, status: 'awaiting_answer' });
    await own.restart('SIGKILL');
    expect((await call('/sessions')).sessions).toMatchObject([
      { state: 'awaiting_answer', awaiting_answer: [1], awaiting_approval: [] },
    ]);
    await own.stop('SIGKILL');
    await cli(own, 'answer', 's', '1', '--', '--not yet');
    await own.start();
    expect(await call('/ask', { ...sent, wait: 60 })).toMatchObject({
      ticket: 1,
      status: 'done',
      exit_code: 0,
      output: '--not yet\n',
    });
    expect(readdirSync(ownPath(own, 'approvals')).filter((name) => name.endsWith('.json'))).toEqual([]);
  });

  test("a parent's /wait hears of the question, and then of the answer", async () => {
    const { session, call } = fresh();
    const wait = (after) => call('/wait', { session: `${session}*`, after, wait: after ? 60 : 0 });
    await call('/session', { name: session, session: undefined });
    const { cursor } = await wait();
    await call('/ask', { question: 'Stuck. Help?', wait: 0 });
    const asked = await wait(cursor);
    expect(asked.events).toMatchObject([{ kind: 'asks', ticket: 1, status: 'awaiting_answer' }]);
    const answered = wait(asked.cursor);
    await cli(gateway, 'answer', session, '1', 'Try again');
    expect((await answered).events).toMatchObject([{ kind: 'ended', ticket: 1, status: 'done' }]);
  });

  test('it does not hold up commands, and the model can withdraw it or the owner decline', async () => {
    const { session, call, shell, ticket } = fresh();
    for (const question of ['One?', 'Two?']) await call('/ask', { question, wait: 0 });
    expect((await shell('echo free')).output).toBe('free\n');
    expect(await call('/cancel', { ticket: 1 })).toMatchObject({
      status: 'cancelled',
      note: expect.stringContaining('withdrawn'),
    });
    await cli(gateway, 'deny', session, '2', '--reason', 'You decide');
    expect(await ticket(2, { wait: 60 })).toMatchObject({
      status: 'denied',
      note: 'The owner gave no answer: You decide',
    });
  });

  test('a question cannot be approved, nor a command answered', async () => {
    const { session, call, shell, ticket } = fresh();
    await call('/ask', { question: 'chmod 600 x', wait: 0 });
    await shell('chmod 600 x');
    expect((await cli(gateway, 'approve', session, '1')).stderr).toContain('is a question');
    expect((await cli(gateway, 'answer', session, '1', ' ')).stderr).toContain('is a question');
    expect((await cli(gateway, 'answer', session, '2', 'no')).stderr).toContain('is no question');
    expect([(await ticket(1)).status, (await ticket(2)).status]).toEqual(['awaiting_answer', 'awaiting_approval']);
  });

  test('the answer is kept although the ticket was deleted meanwhile', async () => {
    const { session, call, ticket } = fresh();
    await call('/ask', { question: 'Still there?', wait: 0 });
    rmSync(join(gateway.sessions, session, '1.ticket'));
    await cli(gateway, 'answer', session, '1', 'yes');
    expect(await ticket(1, { wait: 60 })).toMatchObject({ input: '/ask Still there?', output: 'yes\n' });
  });

  test.each([
    ['["a, b", 2]', '\n- a, b\n- 2'],
    ['yes, no,,yes', '\n- yes\n- no'],
    [[], ''],
  ])('takes the choices %j', async (choices, shown) => {
    expect((await fresh().call('/ask', { question: 'Q', choices, wait: 0 })).input).toBe(`/ask Q${shown}`);
  });

  test.each([{ question: ' ' }, { question: 'x'.repeat(4001) }, { question: 'Q', choices: [...'abcdefghijk'] }])(
    'refuses bad input, %#',
    async (sent) => {
      expect((await fresh().call('/ask', sent)).error.code).toBe('invalid_parameter');
    },
  );

  test('a sandboxed key asks, with secrets masked, and the question ends with its key', async () => {
    const key = sandboxedKey(gateway);
    expect((await key.call('/ask', { question: `Is ${key.secret} mine?`, wait: 0 })).input).toMatch(
      /^\/ask Is \*+ mine/,
    );
    expect((await cli(gateway, 'approvals')).stdout).not.toContain(key.secret);
    key.revoke();
    expect((await gateway.ticket(1, { session: key.session, wait: 60 })).status).toBe('cancelled');
  });
});

describe('/tell', () => {
  test('is a ticket that is told once, wakes /wait, and counts as no unknown change', async () => {
    const { session, call } = fresh(makeKey(gateway));
    await call('/session', { name: session, session: undefined });
    const { cursor } = await call('/wait', { wait: 0 });
    const woken = call('/wait', { after: cursor, wait: 60 });
    const sent = { text: 'The tests pass.', id: 't' };
    expect(await call('/tell', sent)).toMatchObject({ ticket: 1, status: 'done', input: '/tell The tests pass.' });
    expect(await call('/tell', sent)).toMatchObject({ ticket: 1, cached: true });
    expect((await woken).events).toMatchObject([{ kind: 'ended', ticket: 1 }]);
    expect(await call('/changes')).toMatchObject({ total: 0, complete: true });
  });
});

describe('shellgate message', () => {
  test('wakes a wait, and comes with the next reply', async () => {
    const { session, call, shell } = fresh();
    await shell('true');
    const { cursor } = await call('/wait', { wait: 0 });
    const woken = call('/wait', { after: cursor, wait: 60 });
    expect((await cli(gateway, 'message', session, 'Use', 'pnpm')).stdout).toContain('Sent');
    expect(await woken).toMatchObject({ owner_message: 'Use pnpm', events: [{ kind: 'message' }] });
    expect((await cli(gateway, 'message', 'nowhere', 'Hello')).stderr).toContain('There is no session');
  });

  test('is kept for a gateway that is not running', async () => {
    const own = await startGateway();
    await own.shell('true');
    await own.stop();
    expect((await cli(own, 'message', 's', 'Carry on')).stdout).toContain('Kept');
    await own.start();
    await expect.poll(async () => (await own.shell('true')).owner_message).toBe('Carry on');
  });
});
