import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MAX_NAMES, SMALL_BODY_BYTES } from '../../src/server/http/limits.ts';
import { outlineJson } from '../../src/server/http/outline.ts';
import { inspectBody, readEnvelope, readParameters } from '../../src/server/http/request-parameters.ts';
import { check, checkLarge, fill, pump, pumpOf, refusal, textOf } from './fuzzing.js';

const [JSON_TYPE, FORM_TYPE] = ['application/json', 'application/x-www-form-urlencoded'];
const PIECES = [
  ...'{}[]",:\\&=%+ a\0\xff',
  '"hash"',
  'hash=',
  '__proto__',
  '%41',
  '%c3',
  '%a9',
  'null',
  '\xef\xbb\xbf',
];
const anyType = fc.constantFrom(JSON_TYPE, FORM_TYPE, 'text/plain', undefined);

async function read(type, body, query = '') {
  const request = { raw: { url: `/shell?${query}` }, headers: { 'content-type': type }, routeOptions: {} };
  await inspectBody(request, body);
  return { envelope: readEnvelope(request), ...(await readParameters(request)) };
}

async function expectBounded(type, body, query) {
  const result = await read(type, Buffer.from(body, 'latin1'), query).catch(refusal);
  if (result?.problem) refusal(result.problem);
  expect(Object.keys(result?.values ?? {}).length).toBeLessThanOrEqual(2 * MAX_NAMES);
}

test('any query and body give parameters or a clear error', () =>
  check(fc.asyncProperty(anyType, textOf(PIECES), textOf(PIECES), expectBounded), 500));

test('a body that repeats a fragment gives few parameters or a clear error', () =>
  checkLarge(
    fc.asyncProperty(anyType, pumpOf(PIECES), (type, parts) => expectBounded(type, pump(parts))),
    10,
  ));

test.each([
  [FORM_TYPE, fill('a&')],
  [JSON_TYPE, `{${fill('"a":1,')}`],
  [JSON_TYPE, `{"a":[${fill('1,')}`],
  [JSON_TYPE, fill('[')],
])('a flood of values is refused before it is parsed (%s, %$)', async (type, body) => {
  await expect(read(type, Buffer.from(body))).rejects.toMatchObject({ code: 'request_too_complex' });
});

test('the outline of a JSON object is its members', () => {
  const text = textOf([...'{}[]",:\\é']);
  const object = fc.dictionary(text, fc.oneof(text, fc.array(text), fc.jsonValue({ maxDepth: 2 })), { minKeys: 1 });
  const property = fc.asyncProperty(object, fc.nat(2), async (value, indent) => {
    const json = Buffer.from(JSON.stringify(value, null, indent));
    const members = (await outlineJson(json)).map((span) => JSON.parse(`{${json.subarray(...span)}}`));
    expect(members.flatMap(Object.entries)).toEqual(Object.entries(JSON.parse(json)));
  });
  return check(property, 100);
});

test('a large body gives what was sent, and its key before the rest is parsed', () => {
  const text = textOf([...'a%+&="\\é🌍', '%41', 'hash'], 6).filter(Boolean);
  const property = fc.asyncProperty(text, text, fc.boolean(), async (hash, fragment, asJson) => {
    const sent = { cmd: fill(fragment, 3 * SMALL_BODY_BYTES), hash };
    const body = Buffer.from(asJson ? JSON.stringify(sent) : String(new URLSearchParams(sent)));
    const { envelope, values } = await read(asJson ? JSON_TYPE : FORM_TYPE, body);
    expect([{ ...envelope.values }, values.cmd === sent.cmd]).toEqual([{ hash }, true]);
  });
  return check(property, 15);
});
