import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeBase64, decodeBase64Script } from '../../src/operations/base64.ts';
import { runs } from '../support/seed.js';

const b64 = (text, encoding) => Buffer.from(text, encoding).toString('base64');

const spelling = fc.record({
  urlSafe: fc.boolean(),
  padded: fc.boolean(),
  plusAsSpace: fc.boolean(),
  width: fc.integer({ min: 1, max: 80 }),
  lineEnd: fc.constantFrom('', '\n', '\r\n'),
});

function spell(bytes, { urlSafe, padded, plusAsSpace, width, lineEnd }) {
  let text = bytes.toString('base64');
  if (urlSafe) text = text.replaceAll('+', '-').replaceAll('/', '_');
  if (!padded) text = text.replaceAll('=', '');
  if (plusAsSpace) text = text.replaceAll('+', ' ');
  return text.replace(new RegExp(`.{1,${width}}`, 'g'), `$&${lineEnd}`);
}

test('any bytes come back, however the base64 is spelled', () => {
  const property = fc.property(fc.uint8Array({ maxLength: 200 }), spelling, (bytes, how) => {
    expect(decodeBase64(spell(Buffer.from(bytes), how), 'stdin')).toEqual(Buffer.from(bytes));
  });
  fc.assert(property, runs(1000));
});

test('any script comes back, from UTF-8 or UTF-16LE, with or without a BOM or CRLF', () => {
  const line = fc.string({ unit: 'binary' }).map((text) => `echo ${text.replace(/[\0\r\n]/g, '')}`);
  const lines = fc.array(line, { minLength: 1 });
  const encoding = fc.constantFrom('utf8', 'utf16le');
  const property = fc.property(
    lines,
    encoding,
    fc.constantFrom('', '\uFEFF'),
    fc.constantFrom('\n', '\r\n'),
    spelling,
    (script, name, bom, end, how) => {
      expect(decodeBase64Script(spell(Buffer.from(bom + script.join(end), name), how), 'cmd')).toBe(script.join('\n'));
    },
  );
  fc.assert(property, runs(1000));
});

test('whatever is accepted is the exact base64 of the result', () => {
  const property = fc.property(fc.string({ unit: fc.constantFrom(...'AQgw9+/=*é'), maxLength: 9 }), (sent) => {
    let bytes;
    try {
      bytes = decodeBase64(sent, 'cmd');
    } catch (error) {
      expect(error.code).toBe('invalid_base64');
      return;
    }
    expect([bytes.toString('base64'), bytes.toString('base64').replaceAll('=', '')]).toContain(sent);
  });
  fc.assert(property, runs(3000));
});

test('a carriage return on only some lines is kept', () => {
  expect(decodeBase64Script(b64('cat <<E\na\r\nE\n'), 'cmd')).toBe('cat <<E\na\r\nE\n');
});

test.each([
  ['ZWNo*byBo', '"*" is not a base64 character, at position 5'],
  ['ZWNobyBoaQ%3D%3D', '"%" is not a base64 character, at position 11'],
  ['ZWNobyBoa', 'cut off at position 9'],
  ['ZWNobyBoaS', 'cut off at position 10'],
  ['YQ==YQ==', 'data follows the padding at position 5'],
  ['YQ=', 'wrong length at position 3'],
  ['Pz8/Pj4-', 'mixed at position 8'],
  [b64('echo caf\xe9', 'latin1'), 'not UTF-8 text, from position 11'],
  [b64('echo \ud83c', 'utf16le'), 'not UTF-16 text, from position 14'],
])('%s is refused with its position', (sent, problem) => {
  expect(() => decodeBase64Script(sent, 'cmd')).toThrow(
    expect.objectContaining({ message: expect.stringContaining(problem), hint: expect.stringContaining('`cmd`') }),
  );
});
