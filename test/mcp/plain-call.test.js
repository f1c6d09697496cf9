import { expect, test } from 'vitest';
import { readPlainCall } from '../../src/server/mcp/plain-call.ts';
import { makeGate, sharedGateway } from '../support/fixtures.js';

const gateway = sharedGateway();
const [OLDER, MODERN] = ['2025-11-25', '2026-07-28'];
const key = (name) => `io.modelcontextprotocol/${name}`;
const ENVELOPE = {
  [key('protocolVersion')]: MODERN,
  [key('clientInfo')]: { name: 'test', version: '1' },
  [key('clientCapabilities')]: {},
};

function call(version, { name = 'shell', args = {}, meta, params, message, headers } = {}) {
  const _meta = { ...(version === MODERN && ENVELOPE), ...meta };
  return {
    headers: {
      accept: 'application/json, text/event-stream',
      'content-type': 'application/json',
      'mcp-protocol-version': version,
      'mcp-method': 'tools/call',
      'mcp-name': name,
      ...headers,
    },
    body: {
      jsonrpc: '2.0',
      id: 1,
      method: 'tools/call',
      params: { name, arguments: args, _meta, ...params },
      ...message,
    },
  };
}

const isPlain = ({ headers, body }) => readPlainCall(headers, body) !== undefined;
const post = ({ headers, body }) => gateway.get('/mcp', {}, { method: 'POST', headers, body: JSON.stringify(body) });

/** The SDK ignores a parameter that it does not know, but such a call is not plain. */
function bothWays(version, options) {
  const calls = [call(version, options), call(version, { ...options, params: { unknown: 1 } })];
  expect(calls.map(isPlain)).toEqual([true, false]);
  return calls;
}

function headersOf(response) {
  const {
    date: _date,
    'content-length': _length,
    'transfer-encoding': _encoding,
    ...rest
  } = Object.fromEntries(response.headers);
  return { status: response.status, ...rest };
}

const messagesIn = (text) => text.split(/(\{.*\})/).map((part, index) => (index % 2 ? JSON.parse(part) : part));

test.each([OLDER, MODERN])('under %s, a plain call is answered as the SDK answers it', async (version) => {
  await gateway.shell('echo é', { session: 'main' });
  for (const options of [
    { name: 'callback', args: { ticket: 1 }, meta: { progressToken: 0, 'client/own': 1 } },
    { name: 'callback', args: { ticket: 1 }, message: { id: 'text' } },
    { name: 'shell', args: { wrong: 1 } },
    { name: 'file_read', args: { path: process.execPath, format: 'raw', max: 100 } },
  ]) {
    const answers = await Promise.all(bothWays(version, options).map(post));
    expect(headersOf(answers[0])).toEqual(headersOf(answers[1]));
    expect(messagesIn(await answers[0].text())).toEqual(messagesIn(await answers[1].text()));
  }
});

test.each([OLDER, MODERN])('under %s, a plain call that waits gets the same progress and result', async (version) => {
  const gate = makeGate(gateway);
  const { ticket } = await gateway.shell(gate.wait, { session: version, wait: 0 });
  const options = { name: 'callback', args: { session: version, ticket }, meta: { progressToken: 'p' } };
  // The headers come with the first progress.
  const answers = await Promise.all(bothWays(version, options).map(post));
  await gate.open();
  expect(headersOf(answers[0])).toEqual(headersOf(answers[1]));
  const [ours, theirs] = await Promise.all(answers.map(async (answer) => messagesIn(await answer.text())));
  expect([ours.slice(0, 2), ours.slice(-2)]).toEqual([theirs.slice(0, 2), theirs.slice(-2)]);
  expect(ours.at(-2).result.structuredContent.status).toBe('done');
});

test.each([
  ['an unknown tool', OLDER, { name: 'health' }],
  ['arguments that are a list', OLDER, { args: [] }],
  ['a notification', OLDER, { message: { id: undefined } }],
  ['an id that is a fraction', OLDER, { message: { id: 1.5 } }],
  ['a task', OLDER, { params: { task: {} } }],
  ['a client that takes no stream', OLDER, { headers: { accept: 'application/json' } }],
  ['another content type', OLDER, { headers: { 'content-type': 'text/plain' } }],
  ['an unknown version', '2025-01-01', {}],
  ['a later version', '2027-01-01', {}],
  ['an envelope under an older version', OLDER, { meta: ENVELOPE }],
  ['no envelope', MODERN, { params: { _meta: {} } }],
  ['a broken envelope', MODERN, { meta: { [key('clientCapabilities')]: 1 } }],
  ['an envelope of another version', MODERN, { meta: { [key('protocolVersion')]: OLDER } }],
  ['a log level', MODERN, { meta: { [key('logLevel')]: 'debug' } }],
  ['a header that names another tool', MODERN, { headers: { 'mcp-name': 'cancel' } }],
  ['no header for the method', MODERN, { headers: { 'mcp-method': undefined } }],
])('%s is left to the SDK', (_name, version, options) => {
  expect(isPlain(call(version, options))).toBe(false);
});
