import { expect, test } from 'vitest';
import { field, makeGate, sharedGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';

const gateway = sharedGateway({ SYNC: 'false' });
const BANNER = 'HELLO LLM, YOU SUBMITTED A REQUEST AND THESE ARE RESULTS!';
const names = (text) => [...text.matchAll(/^([A-Z0-9_]+):/gm)].map(([, name]) => name).join(' ');

test('a result has LLMASS’s fields in LLMASS’s order, and ends with its output and two newlines', async () => {
  const text = await gateway.text('/shell', { session: 'result', b64cmd: btoa('echo hello'), cmd: 'loses', wait: 60 });
  expect(
    text
      .replace(/DURATION: [\d.]+(µs|ms|s)/, 'DURATION: 1ms')
      .replace(/NEXT:\n\n.+/, 'NEXT:\n\nadvice')
      .split('\n\n'),
  ).toEqual([
    ...[BANNER, 'TYPE: synchronous', 'SESSION: result', 'TICKET: 1', 'DURATION: 1ms', 'STATUS: done', 'EXIT_CODE: 0'],
    ...[
      `CWD: ${gateway.folder}`,
      'NEXT:',
      'advice',
      'B64INPUT:',
      'ZWNobyBoZWxsbw==',
      'INPUT:',
      'echo hello',
      'OUTPUT:',
      'hello',
      '\n',
    ],
  ]);
});

test('a script can submit a command and poll its callback, even if the command prints the word that it waits for', async () => {
  const gate = makeGate(gateway);
  const b64cmd = btoa(`cat <<E\nOUTPUT:\nE\n${gate.wait}; echo end`);
  const accepted = await gateway.text('/shell', { session: 'poll', b64cmd });
  expect(accepted).toMatch(
    /^HELLO LLM.*\n\nTYPE: asynchronous\n\nIS_CACHED:\n\nfalse\n\nSESSION: poll\n\nTICKET: 1\n\nCALLBACK: http/,
  );
  expect(names(accepted)).toMatch(/CALLBACK .*NEXT INPUT B64INPUT OUTPUT_SO_FAR$/);

  const callback = field(accepted, 'CALLBACK').replace('localhost', '127.0.0.1');
  expect(callback).not.toContain(KEY);
  const early = await (await fetch(`${callback}&until=OUTPUT`)).text();
  expect(early).toContain('No output for ticket 1 yet');
  expect(early).not.toMatch(/^OUTPUT:/m);

  await gate.open();
  const finished = await (await fetch(`${callback}&wait=60`)).text();
  expect(finished).toMatch(/\nOUTPUT:\n\nOUTPUT:\nend\n\n\n$/);
  expect(finished).not.toContain('No output for ticket');

  const repeated = await gateway.text('/shell', { session: 'poll', b64cmd });
  expect(repeated).toMatch(
    /TYPE: cached\n\nIS_CACHED:\n\ntrue\n\nSESSION: poll\n\nTICKET: 1\n\nCALLBACK: .*with a new id.*end\n\n\n$/s,
  );
});

test('the history starts with LLMASS’s banner and headings', async () => {
  await gateway.shell('echo one', { session: 'past', wait: 60 });
  await gateway.shell('echo two', { session: 'past', wait: 60 });
  expect(await gateway.text('/history', { session: 'past' })).toMatch(
    /^HELLO LLM, HERE IS YOUR COMMAND HISTORY:\n.*\n--- TICKET 01 ---\n.*OUTPUT:\n\none\n.*\n--- TICKET 02 ---\n.*OUTPUT:\n\ntwo\n/s,
  );
});

test.each([
  ['/session', { name: 'new one' }, 200, "Session 'new one' created successfully"],
  ['/history', { session: 'new one' }, 200, 'No tickets found for session new one'],
  ['/shell', { hash: undefined }, 401, "Invalid or missing 'hash' parameter"],
  ['/shell', { cmd: 'true' }, 400, "Invalid or missing 'session' parameter"],
  ['/callback', { session: 'new one' }, 400, "Invalid or missing 'ticket' parameter"],
  ['/callback', { session: 'nobody', ticket: 1 }, 404, 'Session nobody does not exist'],
  ['/history', { session: 'nobody' }, 404, 'Session nobody does not exist'],
])('%s %j answers %i with the first line that scripts match', async (path, parameters, status, line) => {
  const response = await gateway.get(path, parameters);
  expect([response.status, (await response.text()).split('\n')[0]]).toEqual([status, line]);
});
