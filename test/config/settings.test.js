import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Fastify from 'fastify';
import { expect, test } from 'vitest';
import { loadSettings } from '../../src/server/settings/load-settings.ts';
import { scratch } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';

function load(file, env = {}, cwd = scratch()) {
  writeFileSync(join(cwd, '.env'), file);
  return loadSettings(Fastify(), { settings: {}, env, cwd });
}

const CLEAN = `HASH=${KEY}\nPORT=9000\nSYNC=true\nFQDN=https://example.com/gate\n`;
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['as it is', CLEAN],
  ['with a BOM', `\uFEFF${CLEAN}`],
  ['with CRLF', CLEAN.replaceAll('\n', '\r\n')],
  ['with CR', CLEAN.replaceAll('\n', '\r')],
  ['in UTF-16LE', utf16(`\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`)],
  ['in UTF-16LE without a BOM', utf16(CLEAN)],
  ['in UTF-16BE', utf16(`\uFEFF${CLEAN}`).swap16()],
  ['with double quotes', CLEAN.replace(/=(.*)/g, '="$1"')],
  ['with single quotes and comments', CLEAN.replace(/=(.*)/g, "='$1' # why")],
  ['with export and spaces', CLEAN.replace(/(.*?)=(.*)/g, '  export $1 = $2  ')],
  ['with a comment after each value', CLEAN.replaceAll('\n', ' # why\n')],
  [
    'with True, a final slash and empty values',
    `${CLEAN.replace('true', 'True').replace('gate', 'gate/')}BIND=\nDEMO=\n`,
  ],
  ['with a Latin-1 comment', Buffer.from(`# clé\n${CLEAN}`, 'latin1')],
])('a .env %s gives the same settings', async (_how, file) => {
  expect(await load(file)).toMatchObject({
    HASH: KEY,
    PORT: 9000,
    SYNC: true,
    FQDN: 'https://example.com/gate',
    BIND: '127.0.0.1',
    DEMO: false,
  });
});

test('the environment wins over .env, and paths start at the working directory', async () => {
  const cwd = scratch();
  mkdirSync(join(cwd, 'home'));
  const env = { HASH: `${KEY}#quoted`, PORT: '1', SYNC: '', WORK_DIR: '~', HOME: join(cwd, 'home') };
  expect(await load('HASH=short#x\nPORT=wrong\nSYNC=yes', env, cwd)).toMatchObject({
    HASH: env.HASH,
    PORT: 1,
    SYNC: true,
    WORK_DIR: env.HOME,
    SESSIONS_DIR: join(cwd, 'sessions'),
  });
});

test('a quoted key may hold a #', async () => {
  expect((await load(`HASH='${KEY}#more'`)).HASH).toBe(`${KEY}#more`);
});

test.each([
  ['', 'HASH is not set'],
  ['HASH=short', 'HASH is 5 characters long'],
  [`HASH=${KEY}#more`, 'HASH in .env has a #'],
  [`export HASH = ${KEY} with#more`, 'HASH in .env has a #'],
  [`HASH="${KEY}`, 'HASH in .env has a curly or unclosed quote'],
  [`HASH=“${KEY}”`, 'HASH in .env has a curly or unclosed quote'],
  [Buffer.from(`HASH=é${KEY}`, 'latin1'), 'HASH in .env has a character that is not UTF-8'],
  [`HASH=REPLACE_ME_${KEY}`, 'HASH is still the placeholder'],
  ['HASH=$(openssl rand -hex 32 | head -c 64)', 'HASH starts with $('],
  ['HASH=REPLACE_ME', 'HASH is still the placeholder'],
  [`HASH=CREATE_YOUR_OWN_${KEY}`, 'HASH is still the placeholder'],
  ...[
    'PORT=http',
    'PORT=70000',
    'PORT=80.5',
    'PORT=0x50',
    'PORT 80',
    'SYNC=maybe',
    'FQDN=example.com',
    'FQDN=https://example.com/?a',
    'MAX_RUNNING=0',
    'COMMAND_TIMEOUT=-1',
    'MAX_OUTPUT_BYTES=2GB',
    'LOG_LEVEL=loud',
    'WORK_DIR=missing',
    'CONTEXT_FILE=missing',
    'POLICY=no-such-file.json',
  ].map((line) => [`HASH=${KEY}\n${line}`, `${/^\w+/.exec(line)[0]} i`]),
])('%j is refused in one line that names the setting', async (file, start) => {
  const error = await load(file).catch((thrown) => thrown);
  expect(error.name).toBe('StartupError');
  expect(error.message.slice(0, start.length)).toBe(start);
  expect(error.message).not.toMatch(new RegExp(`\n|${KEY}`));
});
