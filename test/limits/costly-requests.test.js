import { expect, test } from 'vitest';
import { COSTLY_REQUESTS } from '../support/costly-requests.js';
import { sharedGateway } from '../support/fixtures.js';

// These take many seconds each, and only the benchmark measures what is special about them.
const SLOW = /never read|waiters|10,000 sessions|picture|40 commands/;
const gateway = sharedGateway();

test.each(Object.keys(COSTLY_REQUESTS).filter((name) => !SLOW.test(name)))('%s gets its answer', async (name) => {
  const send = await COSTLY_REQUESTS[name](gateway);
  await send();
  expect(await gateway.shell('echo well', { session: 'other' })).toMatchObject({ output: 'well\n' });
});
