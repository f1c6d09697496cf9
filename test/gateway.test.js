import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { createGateway, StartupError } from '../dist/index.js';
import { isAlive, scratch, startGateway } from './support/fixtures.js';
import { KEY } from './support/gateway-process.js';
import { lacks } from './support/tools.js';

async function create(cwd = scratch()) {
  const env = { PATH: process.env.PATH };
  const gateway = await createGateway({ cwd, env, settings: { HASH: KEY, SYNC: true, PORT: 0, LOG_LEVEL: 'silent' } });
  onTestFinished(() => gateway.close());
  return gateway;
}

test('an embedded gateway needs no port, writes no .env, and frees its folder when it closes', async () => {
  const folder = scratch();
  const first = await create(folder);
  const url = `/shell?hash=${KEY}&session=s&cmd=pwd&format=json`;
  expect((await first.app.inject(url)).json()).toMatchObject({ output: `${folder}\n`, cached: false });
  await expect(create(folder)).rejects.toThrow(StartupError);
  expect(await first.close()).toEqual({ running: 0 });
  expect(readdirSync(folder)).toEqual(['sessions']);

  const second = await create(folder);
  expect(await (await fetch((await second.listen()) + url)).json()).toMatchObject({
    ticket: 1,
    cached: true,
    callback: expect.stringContaining(second.url),
  });
});

test('a forwarded address counts only if the request came from loopback', async () => {
  const { app } = await create();
  const statuses = [];
  for (let count = 0; count <= 20; count++) {
    const headers = { 'x-forwarded-for': `192.0.2.${count}` };
    statuses.push((await app.inject({ url: '/sessions', remoteAddress: '198.51.100.1', headers })).statusCode);
  }
  expect(statuses).toEqual([...Array(20).fill(401), 429]);
});

test.skipIf(lacks('Linux'))('a test’s gateway takes with it what finished commands left running', async () => {
  const gateway = await startGateway();
  const { output } = await gateway.shell('(setsid env -i sleep 600 & echo $!)');
  expect(isAlive(output)).toBe(true);
  await gateway.dispose();
  expect(isAlive(output)).toBe(false);
});
