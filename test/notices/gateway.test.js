import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { signIn } from '../console/client.js';
import { cli, isRunning, ownPath, sleeper } from '../support/access.js';
import { readIn, scratch, startGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';
import { terminalIn } from '../support/terminal.js';
import { askerIn, startReceiver, TOKEN, writeProgram } from './receiver.js';

const consoleOf = (gateway) => `${gateway.url.replace('127.0.0.1', 'localhost')}/console`;
const statusIn = async (owner) => (await owner.call('notices')).receivers[0];

test('an approval is posted and piped with a link to its ticket, and without its command or any secret', async () => {
  const [receiver, folder] = [await startReceiver(), scratch()];
  writeProgram(folder, 'env >env.txt; cat >notice.json');
  const NOTIFY_URL = receiver.url.replace('//', '//ann:open%20sesame@');
  const gateway = await startGateway({ NOTIFY_URL, NOTIFY_COMMAND: './notify', COPY: KEY, LOG_LEVEL: 'trace' }, folder);
  const asker = askerIn(gateway, 'my work');
  await asker.ask();

  const { json, headers } = await receiver.post(1);
  expect(json).toEqual({
    event: 'approval',
    session: 'my work',
    ticket: 1,
    key: asker.name,
    title: `A command awaits approval in my work (ticket 1, key ${asker.name})`,
    url: `${consoleOf(gateway)}#session=my+work&ticket=1`,
  });
  expect(headers.authorization).toBe(`Basic ${btoa('ann:open sesame')}`);
  await expect.poll(() => JSON.parse(readIn(gateway, 'notice.json'))).toEqual(json);
  expect(readIn(gateway, 'env.txt')).toContain('PATH=');
  expect(readIn(gateway, 'env.txt')).not.toMatch(new RegExp(`${KEY}|${TOKEN}`));

  writeFileSync(join(folder, 'copy'), `${NOTIFY_URL}\n${receiver.url}\n${TOKEN}\nopen sesame\n`);
  expect((await gateway.shell('cat copy; echo "[$NOTIFY_URL]"')).output).toMatch(
    /^(http:\/\/\*+\n){2}(\*+\n){2}\[\]\n$/,
  );
  const { call } = await signIn(gateway, asker.secret);
  for (const name of ['notices', 'notice_test']) expect((await call(name)).error.code).toBe('forbidden');
});

test('each password prompt is told of once, though nobody waits on its terminal', async () => {
  const receiver = await startReceiver();
  const gateway = await startGateway({ NOTIFY_URL: receiver.url, NOTIFY_DETAIL: 'true' });
  const terminal = terminalIn(gateway, 'login');
  await terminal.start(`sleep 0.2; read -sp 'First ${KEY}: ' a; echo; read -sp 'Again: ' b`, { wait: 0 });
  expect((await receiver.post(1)).json).toMatchObject({
    event: 'secret',
    url: `${consoleOf(gateway)}#session=login&terminal=main`,
    detail: `First ${'*'.repeat(KEY.length)}:`,
  });

  await terminal.send({ text: 'half', enter: false });
  await terminal.resize({ cols: 100, rows: 30 });
  // The next notice is held for several polls, so a second one for this prompt would be grouped with it.
  await askerIn(gateway).ask();
  expect((await receiver.post(2)).json).not.toHaveProperty('items');
  await terminal.send({ keys: 'enter' });
  const { json } = await receiver.post(3);
  expect([json.detail, json.items]).toEqual(['Again:', undefined]);
});

test('hung receivers hold up neither a command nor a stop, and the next gateway sends what they missed', async () => {
  const [receiver, folder, sleep] = [await startReceiver('hang'), scratch(), sleeper()];
  const gateway = await startGateway(
    { NOTIFY_URL: receiver.url, NOTIFY_COMMAND: writeProgram(folder, `${sleep}; :`) },
    folder,
  );
  await askerIn(gateway, 'kept').ask();
  await receiver.post(1);
  await expect.poll(() => isRunning(sleep)).toBe(true);
  expect((await gateway.shell('echo on')).output).toBe('on\n');
  const testing = (await signIn(gateway)).call('notice_test');
  await receiver.post(2);

  expect(await gateway.stop()).toBe(0);
  expect((await testing).results[0].problem).toBe('The test was interrupted.');
  expect(isRunning(sleep)).toBe(false);
  // A stop that had waited for the attempt to time out would have noted that.
  expect(JSON.parse(readFileSync(ownPath(gateway, 'notices/url.json'), 'utf8')).failures).toEqual([]);

  receiver.answer = 200;
  writeProgram(folder, 'cat >notice.json');
  await gateway.start();
  const { json } = await receiver.post(3);
  expect(json.url).toBe(`${consoleOf(gateway)}#session=kept&ticket=1`);
  await expect.poll(() => JSON.parse(readIn(gateway, 'notice.json'))).toEqual(json);
});

test('a damaged outbox is set aside and shown, and a refusal is shown without the URL', async () => {
  const [receiver, folder] = [await startReceiver(404), scratch()];
  const path = join(folder, 'sessions/.shellgate/notices/url.json');
  mkdirSync(join(path, '..'), { recursive: true });
  writeFileSync(path, '{"version":1,"pend');
  const gateway = await startGateway({ NOTIFY_URL: receiver.url }, folder);
  const owner = await signIn(gateway);
  expect(await statusIn(owner)).toMatchObject({
    failing: true,
    failures: [{ reason: expect.stringContaining('damaged') }],
  });
  expect(readFileSync(`${path}.damaged`, 'utf8')).toBe('{"version":1,"pend');

  await askerIn(gateway).ask();
  await expect.poll(async () => (await statusIn(owner)).failures[0].lost).toBe(1);
  expect(await statusIn(owner)).toMatchObject({ pending: 0, next_at: null });
  await gateway.run.printed(/404 Not Found/);
  expect(JSON.stringify(await owner.call('notices')) + gateway.run.stderr + gateway.run.stdout).not.toContain(TOKEN);
});

test('no sandbox may hold the program', async () => {
  const [folder, box] = [scratch(), scratch()];
  const gateway = {
    folder,
    env: { PATH: `${box}:${process.env.PATH}`, HOME: folder, HASH: KEY, NOTIFY_COMMAND: 'notify' },
  };
  writeProgram(box, 'cat');
  const { code, stderr } = await cli(gateway, 'key', 'add', 'boxed', '--sandbox', box);
  expect(stderr).toContain(`it holds NOTIFY_COMMAND, ${box}/notify`);
  expect(code).not.toBe(0);
});
