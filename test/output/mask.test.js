import { createHash, randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createMask } from '../../src/output/mask.ts';
import { AWS_SECRET, NAMED_KEY, PRIVATE_KEYS, PUBLIC_KEY, starredKey, stars, TOKENS } from '../support/secrets.js';
import { runs } from '../support/seed.js';

const mask = createMask({ values: [], shapes: true });
const [BEGIN] = PRIVATE_KEYS.pkcs8.split('\n');
const eachLine = (change) => (key) => key.trimEnd().split('\n').map(change).join('\n');

test('listed values are masked letter for letter, with one star for each character', () => {
  const values = ['a.b*c(d$', 'pässwörd🌍'];
  expect(createMask({ values, shapes: false })(`${values.join('')} axb*c(d$`)).toBe(
    `${stars(values.join(''))} axb*c(d$`,
  );
});

test('each character of each copy of a value is masked, however they overlap', () => {
  const word = (minLength, maxLength) =>
    fc.string({ unit: fc.constantFrom('a', 'b'), minLength, maxLength, size: 'max' });
  const property = fc.property(fc.array(word(6, 9), { maxLength: 8 }), word(0, 200), (values, text) => {
    const expected = [...text];
    for (const value of values) {
      for (let at = 0; at < text.length; at++)
        if (text.startsWith(value, at)) expected.fill('*', at, at + value.length);
    }
    expect(createMask({ values, shapes: false })(text)).toBe(expected.join(''));
  });
  fc.assert(property, runs(500));
});

test.each(Object.entries({ ...TOKENS, named: NAMED_KEY }))('masks a token: %s', (_name, token) => {
  for (const place of ['#', 'TOKEN=#\n', '{"a":"x\\n#"}', 'https://me:#@host/', 'q%3D#&', '# #']) {
    expect(mask(place.replaceAll('#', token))).toBe(place.replaceAll('#', stars(token)));
  }
});

test('an AWS secret is known by its name, which stays', () => {
  for (const place of ['aws_secret_access_key = #', 'export AWS_SECRET_ACCESS_KEY="#"', '"SecretAccessKey": "#",']) {
    expect(mask(place.replace('#', AWS_SECRET))).toBe(place.replace('#', stars(AWS_SECRET)));
  }
});

test('without shapes, named keys are masked all the same', () => {
  const others = ` ${TOKENS.github}\n${PRIVATE_KEYS.pkcs8}`;
  expect(createMask({ values: [], shapes: false })(NAMED_KEY + others)).toBe(stars(NAMED_KEY) + others);
});

test('ordinary output is left alone', () => {
  const digest = (seed, encoding) => createHash('sha512').update(String(seed)).digest(encoding);
  const lines = [
    `commit ${digest(1, 'hex').slice(0, 40)} ${randomUUID()} msg_${digest(2, 'hex').slice(0, 48)}`,
    `task-${digest(3, 'hex')} risk-assessment-for-the-third-quarter-of-2026 sk-learn-compatible-estimators-for-time-series`,
    'npm_config_user_agent npm_package_dependencies_typescript hf_hub_download ASIA ASIAPACIFIC',
    'aws_secret_access_key = os.environ["AWS_SECRET_ACCESS_KEY"]',
    'sk-ssh-ed25519@openssh.com sk-ecdsa-sha2-nistp256-cert-v01@openssh.com',
    PUBLIC_KEY,
    PUBLIC_KEY.replaceAll('PUBLIC KEY', 'CERTIFICATE'),
    btoa(JSON.stringify({ version: 3, sources: ['a.js'] })),
    ...Array.from({ length: 20_000 }, (_, seed) => digest(seed, seed % 2 ? 'base64' : 'base64url')),
  ];
  expect(lines.filter((line) => mask(line) !== line)).toEqual([]);
});

test.each([
  ['as it is', (key) => key],
  ['with CRLF', (key) => key.replaceAll('\n', '\r\n')],
  ['in JSON', (key) => JSON.stringify({ private_key: key, next: 'field' })],
  ['in JSON in JSON', (key) => JSON.stringify(JSON.stringify({ key }))],
  ['indented', eachLine((line) => `    ${line}`)],
  ['numbered', eachLine((line, at) => `${String(at + 1).padStart(6)}\t${line}`)],
  ['added in a diff', eachLine((line) => `+${line}`)],
  ['removed in a diff', eachLine((line) => `-${line}`)],
  ['found by grep', eachLine((line, at) => `deploy/keys/id.pem:${at + 1}:${line}`)],
  ['in source code', eachLine((line) => `  "${line}\\n" +`)],
  ['without its END line', (key) => `${key.replace(/-----END.*\n/, '')}done\n`],
  ['without its BEGIN line', (key) => key.replace(/^-----BEGIN.*\n/, 'before\n')],
  ['before a public key', (key) => key + PUBLIC_KEY],
])('masks the body of a private key %s', (_how, form) => {
  for (const key of Object.values(PRIVATE_KEYS)) expect(mask(form(key))).toBe(form(starredKey(key)));
});

test('masks a private key whose line ends became spaces, or whose slashes are escaped', () => {
  for (const key of [PRIVATE_KEYS.pkcs8, PRIVATE_KEYS.openssh]) {
    expect(mask(key.replaceAll('\n', ' '))).toBe(starredKey(key).replaceAll('\n', ' '));
    const shown = JSON.parse(mask(JSON.stringify(key).replaceAll('/', '\\/')));
    expect(shown.replace(/\*+/g, '*')).toBe(starredKey(key).replace(/\*+/g, '*'));
  }
});

test('a BEGIN line in source code hides nothing after it', () => {
  const code = `const START = '${BEGIN}';\n${'const key = parsePKCS8PrivateKey(text);\n'.repeat(9)}${PUBLIC_KEY.slice(27)}`;
  expect(mask(code)).toBe(code);
});

// A search that took quadratic time would not end within the test's time.
test.each([
  'eyJ',
  'eyJa.',
  ' eyJaaaaaaaaaaaa.ey',
  ' sk-',
  'sk-',
  'ghp_',
  'AKIA',
  'secret_access_key ',
  '-',
  '\\',
  'A',
  BEGIN,
  BEGIN.replace('BEGIN', 'END'),
  `${'Ab'.repeat(20)} `,
])('a line of megabytes of %j keeps its length', (unit) => {
  const line = `${BEGIN}${unit.repeat(2_000_000 / unit.length)}${BEGIN.replace('BEGIN', 'END')}`;
  expect(mask(line).length).toBe(line.length);
  expect(mask.unfinished(line)).toBeLessThanOrEqual(line.length);
});
