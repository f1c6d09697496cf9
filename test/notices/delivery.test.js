import { chmodSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Fastify from 'fastify';
import pino from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { Emitter } from '../../src/base/emitter.ts';
import { maskFor } from '../../src/output/configured-mask.ts';
import { loadSettings } from '../../src/server/settings/load-settings.ts';
import { DataFolder } from '../../src/store/data-folder.ts';
import { checkNotices } from '../../src/work/notices/check-notices.ts';
import { Notices } from '../../src/work/notices/notices.ts';
import { Schedule } from '../../src/work/notices/schedule.ts';
import { scratch } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';
import { startReceiver, TOKEN, writeProgram } from './receiver.js';

async function partsFor(given, cwd = scratch()) {
  const env = { PATH: process.env.PATH, HOME: cwd, HASH: KEY, ...given };
  const settings = await loadSettings(Fastify(), { settings: {}, env, cwd });
  return { settings, env, cwd, data: new DataFolder(settings.SESSIONS_DIR) };
}

/** The gateway's notices by themselves, so that a test can raise any event. */
async function startNotices(given, cwd) {
  const [parts, noticed] = [await partsFor(given, cwd), new Emitter()];
  const run = { parts, base: 'https://gate.example' };
  const more = { mask: maskFor(parts.settings), terminals: { live: [] }, logger: pino({ level: 'silent' }) };
  const notices = new Notices({ ...parts, ...more, noticed, baseUrl: () => run.base });
  onTestFinished(() => notices.close());
  return Object.assign(run, {
    notices,
    record: notices.deliveries[0].outbox.record,
    raise: (event, session, fields) =>
      noticed.emit({ event, session, ticket: 1, key: 'owner', detail: 'x', ...fields }),
  });
}

test('a burst follows its first notice as one group, in which a flood of messages crowds out nothing else', async () => {
  const receiver = await startReceiver();
  const run = await startNotices({ NOTIFY_URL: receiver.url, NOTIFY_DETAIL: 'true' });
  run.raise('message', 'first', { detail: `${'a'.repeat(980)}${KEY}` });
  expect((await receiver.post(1)).json.detail).toBe(`${'a'.repeat(980)}${'*'.repeat(19)}…`);

  run.raise('message', 'quiet');
  run.raise('question', 'asks');
  for (let ticket = 1; ticket <= 2000; ticket++) run.raise('message', 'loop', { ticket, detail: 'x'.repeat(4000) });
  run.raise('approval', KEY);
  run.base = 'https://moved.example';
  const { json, body } = await receiver.post(2);
  expect(json).toMatchObject({
    event: 'approval',
    title: '1 approval, 1 question, 256 messages and 1745 more in 4 sessions',
    url: 'https://moved.example/console#page=waiting&message=1.quiet&message=all.loop&more=1745',
    omitted: 1745,
  });
  expect(json.items.slice(0, 3).map(({ session }) => session)).toEqual(['*'.repeat(KEY.length), 'asks', 'quiet']);
  expect(json.items.at(-1).url).toBe('https://moved.example/console#session=loop&ticket=2000');
  expect(body).not.toContain(KEY);
  expect(body.length).toBeLessThan(100_000);
  expect(statSync(join(run.parts.data.notices, 'url.json')).size).toBeLessThan(400_000);
});

test('a URL is tried again after its Retry-After, and the program meanwhile gets the notice once', async () => {
  const [receiver, folder] = [await startReceiver([429, { 'retry-after': '3' }]), scratch()];
  const run = await startNotices(
    { NOTIFY_URL: receiver.url, NOTIFY_COMMAND: writeProgram(folder, 'cat >>got') },
    folder,
  );
  run.raise('question', 's');
  const first = await receiver.post(1);
  receiver.answer = 204;
  const second = await receiver.post(2);
  expect(second.at - first.at).toBeGreaterThan(2900);
  await expect.poll(() => run.record).toMatchObject({ failing: false, pending: [], failures: [{ lost: 0 }] });
  expect(readFileSync(join(folder, 'got'), 'utf8')).toBe(`${second.body}\n`);
});

test('a program that fails is run again, and what it said is shown masked', async () => {
  const folder = scratch();
  const script = `test -e tried && exec cat >got; : >tried; echo 'offline ${KEY}' >&2; exit 3`;
  const run = await startNotices({ NOTIFY_COMMAND: writeProgram(folder, script) }, folder);
  run.raise('network', 's');
  await expect.poll(() => JSON.parse(readFileSync(join(folder, 'got'), 'utf8')).event).toBe('network');
  expect(run.record.failures[0].reason).toMatch(/^The program ended with exit code 3: offline \*+$/);
});

test('a notice that has failed for a day is given up, and a stored detail is not sent once details are off', async () => {
  const [receiver, folder] = [await startReceiver(503), scratch()];
  const before = await startNotices({ NOTIFY_URL: receiver.url, NOTIFY_DETAIL: 'true' }, folder);
  before.raise('approval', 'old', { detail: 'private' });
  before.record.pending[0].at -= 25 * 3600_000;
  await before.notices.close();
  const run = await startNotices({ NOTIFY_URL: receiver.url }, folder);
  run.raise('approval', 'new');
  await expect.poll(() => run.record).toMatchObject({ pending: [{ session: 'new' }], failures: [{ lost: 1 }] });
  expect(receiver.posts[0].body).not.toContain('private');
});

test('a model that writes all day makes under 200 notices, and an approval does not wait behind them', () => {
  const schedule = new Schedule();
  let [now, count] = [0, 0];
  for (; now < 24 * 3600_000; count++) {
    now = Math.max(now, schedule.dueAt(['message']));
    schedule.settled(['message'], now);
  }
  expect(count).toBeLessThan(200);
  expect(schedule.dueAt(['message', 'approval'])).toBe(now + 2000);
});

test('the wait after a failure doubles, up to five minutes', () => {
  const schedule = new Schedule();
  const waits = Array.from({ length: 10 }, () => {
    schedule.failed(0);
    return schedule.dueAt(['approval']) / 1000;
  });
  expect(waits).toEqual([2, 4, 8, 16, 32, 64, 128, 256, 300, 300]);
});

test.each([
  [{ NOTIFY_URL: `ntfy.sh/${TOKEN}` }, 'NOTIFY_URL is not valid'],
  [{ NOTIFY_URL: `ftp://127.0.0.1/${TOKEN}` }, 'must be an http or https URL'],
  [{ NOTIFY_URL: `http://ann:100%@127.0.0.1/${TOKEN}` }, 'percent-encoded'],
  [{ NOTIFY_URL: 'http://127.0.0.1/', NOTIFY_FORMAT: 'ntfy' }, 'does not end in an ntfy topic'],
  [{ NOTIFY_URL: `https://hooks.slack.com/services/${TOKEN}` }, 'Set it to slack'],
  [{ NOTIFY_FORMAT: 'teams' }, 'one of json, ntfy, slack or discord'],
  [{ NOTIFY_COMMAND: `cat ${TOKEN}` }, 'without arguments'],
  [{ NOTIFY_COMMAND: '/' }, 'a program that this user may run'],
])('%j stops the start with a reason that has no secret', async (given, reason) => {
  const { message } = await partsFor(given).catch((error) => error);
  expect(message).toContain(reason);
  expect(message).not.toContain(TOKEN);
});

test('the check reports stored failures and a missing program, and sends only when told to', async () => {
  expect((await checkNotices(await partsFor({}), { send: true })).state).toBe('off');
  const [receiver, folder] = [await startReceiver([302, { location: '/moved' }]), scratch()];
  const program = writeProgram(folder, 'exit 0');
  const run = await startNotices({ NOTIFY_URL: receiver.url, NOTIFY_COMMAND: program }, folder);
  const check = (send) => checkNotices(run.parts, { send });
  const says = (state, text) => ({ state, text: expect.stringContaining(text) });
  expect(await check(false)).toEqual(says('ok', 'NOTIFY_URL (json) is set'));
  expect(receiver.posts).toEqual([]);
  expect(await check(true)).toEqual(says('wrong', 'Redirects are not followed'));

  run.raise('approval', 's');
  await expect.poll(() => check(false)).toEqual(says('wrong', 'the last notice failed'));
  await run.notices.close();
  receiver.answer = 200;
  expect(await check(true)).toEqual(says('ok', 'took a test notice'));
  expect(receiver.posts.map(({ json }) => json.event)).toEqual(['test', 'approval', 'test']);

  writeFileSync(program, '#!/no/such/shell\n');
  expect(await check(true)).toEqual(says('wrong', 'could not be started (ENOENT)'));
  chmodSync(program, 0o644);
  expect(await check(false)).toEqual(says('wrong', 'chmod +x'));
  writeFileSync(join(run.parts.data.notices, 'url.json'), '{"version":2}');
  expect(await check(false)).toEqual(says('wrong', 'newer version'));
});
