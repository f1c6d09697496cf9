// Firefox over WebDriver BiDi. Playwright sends commands that the ESR does not have.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { scratch } from '../support/fixtures.js';

export const KEYS = { enter: '\uE007', escape: '\uE00C' };

/** Opens a page, whose elements are named by XPath. `problems` gathers its script errors. */
export async function openInFirefox(url) {
  const problems = [];
  const send = await launch(
    ({ params }) => params.type === 'javascript' && params.level === 'error' && problems.push(params.text),
  );
  await send('session.new', { capabilities: {} });
  await send('session.subscribe', { events: ['log.entryAdded'] });
  const { context } = await send('browsingContext.create', { type: 'tab' });
  await send('browsingContext.navigate', { context, url, wait: 'complete' });

  const find = async (value) =>
    (await send('browsingContext.locateNodes', { context, locator: { type: 'xpath', value } })).nodes;
  const count = (path) => expect.poll(async () => (await find(path)).length, { message: path });
  const perform = (type, actions) => send('input.performActions', { context, actions: [{ type, id: type, actions }] });
  return {
    problems,
    has: (path) => count(path).toBeGreaterThan(0),
    lacks: (path) => count(path).toBe(0),
    type: (text) =>
      perform(
        'key',
        [...text].flatMap((value) => ['keyDown', 'keyUp'].map((type) => ({ type, value }))),
      ),
    async click(path, times = 1) {
      const enabled = `${path}[not(@disabled or @aria-disabled='true')]`;
      await count(enabled).toBeGreaterThan(0);
      const [{ sharedId }] = await find(enabled);
      const presses = Array.from({ length: times }, () =>
        ['pointerDown', 'pointerUp'].map((type) => ({ type, button: 0 })),
      );
      await perform('pointer', [
        { type: 'pointerMove', x: 0, y: 0, origin: { type: 'element', element: { sharedId } } },
        ...presses.flat(),
      ]);
    },
  };
}

/** Gives the function that sends a command. */
async function launch(onEvent) {
  const home = scratch();
  const args = ['--headless', '--profile', home, '--remote-debugging-port', '0'];
  const options = { env: { PATH: process.env.PATH, HOME: home }, stdio: ['ignore', 'ignore', 'pipe'] };
  const child = spawn(process.env.FIREFOX ?? 'firefox-esr', args, options);
  await once(child, 'spawn');
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill();
    await closed;
  });
  let log = '';
  child.stderr.on('data', (chunk) => {
    log += chunk;
  });
  await expect.poll(() => log).toMatch(/ws:\/\/\S+\n/);
  const socket = new WebSocket(`${/ws:\/\/\S+/.exec(log)[0]}/session`);
  await once(socket, 'open');
  const waiting = [];
  socket.on('message', (data) => {
    const message = JSON.parse(data);
    (waiting[message.id] ?? onEvent)(message);
  });
  return (method, params) =>
    new Promise((resolve, reject) => {
      const settle = ({ error, message, result }) =>
        error ? reject(new Error(`${method}: ${message}`)) : resolve(result);
      socket.send(JSON.stringify({ id: waiting.push(settle) - 1, method, params }));
    });
}
