import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { maskFor } from '../../src/output/configured-mask.ts';
import { makeGate, scratch, sharedGateway, startGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';
import { NAMED_KEY, PRIVATE_KEYS, starredKey, stars, TOKENS } from '../support/secrets.js';
import { terminalIn } from '../support/terminal.js';
import { workspace } from '../support/workspace.js';

const LISTED = ['hunter2-and-more', 'p@ss(w0rd)+$'];
const WORDS = [KEY, NAMED_KEY, ...LISTED, ...Object.values(TOKENS)];
const PEM = PRIVATE_KEYS.pkcs8;
const PEM_LINE = PEM.split('\n')[12];
const TEXT = `${WORDS.join('\n')}\n${PEM}`;
const SHOWN = `${WORDS.map(stars).join('\n')}\n${starredKey(PEM)}`;
const PARTS = [...WORDS, ...PEM.split('\n').slice(1, -2)].flatMap((secret) => secret.match(/.{8}/g) ?? []);
const leaks = (text) => PARTS.filter((part) => text.includes(part));

const gateway = sharedGateway({ REDACT: LISTED.join(', ') });

test('no way of reading a ticket shows a secret, but the owner’s raw form', async () => {
  const session = 'ticket';
  const printed = await gateway.shell('cat', { session, stdin: TEXT });
  expect(printed.output).toBe(SHOWN);
  const read = async (parameters) => (await gateway.ticket(1, { session, ...parameters })).output;
  expect(await read({ max: 0 })).toBe(SHOWN);
  expect(await read({ offset: TEXT.indexOf(PEM_LINE) + 9, max: 20 })).toBe('*'.repeat(20));
  expect(await read({ grep: PEM_LINE.match(/\w{6}/)[0] })).toBe('');
  expect(await gateway.ticket(1, { session, until: 'ghp_' })).toMatchObject({ matched: false });
  const history = await gateway.text('/history', { session, max: 700 });
  expect(leaks([await read({ tail: 5 }), await read({ max: 900 }), history].join())).toEqual([]);

  const raw = { session, ticket: 1, format: 'raw' };
  const sig = new URL(printed.callback).searchParams.get('sig');
  expect(await gateway.text('/callback', raw)).toBe(TEXT);
  expect(await gateway.text('/callback', { ...raw, hash: undefined, sig })).toBe(SHOWN);
});

test('a token that grep has coloured is masked, in a link’s raw form too', async () => {
  const session = 'colour';
  const printed = await gateway.shell('grep --color=always p_', { session, stdin: `${TOKENS.github}\n` });
  expect(printed.output).toBe(`${stars(TOKENS.github)}\n`);
  const raw = await (await fetch(`${printed.callback}&format=raw`)).text();
  expect([raw.length, leaks(raw)]).toEqual([printed.output_bytes, []]);
});

test('a token that is half printed is held back, and until does not match it', async () => {
  const session = 'half';
  const gate = makeGate(gateway);
  const cmd = `read -r t; printf 'token: %s' "\${t:0:30}"; ${gate.wait}; echo "\${t:30}"`;
  const early = await gateway.shell(cmd, { session, stdin: `${TOKENS.github}\n`, until: 'token: ' });
  expect(early).toMatchObject({ status: 'running', output: 'token: ', next_offset: 7 });
  expect(await gateway.ticket(1, { session, until: 'ghp_', wait: 0 })).toMatchObject({ matched: false });
  await gate.open();
  expect((await gateway.ticket(1, { session, offset: 7, wait: 60 })).output).toBe(`${stars(TOKENS.github)}\n`);
});

test.each([20, 64, 120])('a terminal of %i columns shows no secret in any form', async (cols) => {
  const terminal = terminalIn(gateway);
  terminal.write('text', TEXT.replace(/-----END.*\n/, ''));
  await terminal.start('cat text; read', { cols, rows: 6 });
  expect((await terminal.screen()).screen).toMatch(/^[*\n]+$/);
  const texts = [
    await terminal.text('read'),
    await terminal.text('read', { tail: 3 }),
    await terminal.text('recording'),
  ];
  for (const format of ['text', 'json', 'ansi', 'html', 'svg']) {
    for (const scrollback of [0, 9, 1000]) texts.push(await terminal.text('screen', { format, scrollback }));
  }
  expect(leaks(texts.join())).toEqual([]);
});

test('a screen hides a token that a program wraps itself or has half printed, and not the next row', async () => {
  const terminal = terminalIn(gateway);
  const { aws, github, npm } = TOKENS;
  terminal.write('text', `word\n${aws}\nnext\n${github.slice(0, 30)}\n${github.slice(30)}\nlast\n${npm.slice(0, 20)}`);
  const { screen } = await terminal.start('cat text; read', { cols: 30 });
  expect(screen.split('\n')).toEqual([
    'word',
    stars(aws),
    'next',
    '*'.repeat(30),
    '*'.repeat(10),
    'last',
    '*'.repeat(20),
  ]);
});

test('a token that is typed past the edge of a shell’s line is masked', async () => {
  const terminal = terminalIn(gateway);
  await terminal.start('bash --norc', { cols: 40 });
  for (const text of `: ${TOKENS.github}`.match(/.{1,3}/g)) await terminal.send({ text, wait: 0 });
  await terminal.shows('\\n42\\n', { text: '; echo $((6*7))', keys: 'enter' });
  const texts = [await terminal.text('read'), await terminal.text('screen'), await terminal.text('recording')];
  expect(leaks(texts.join())).toEqual([]);
});

test('a file is read and searched masked, with a note, and downloaded exactly', async () => {
  const work = await workspace(gateway, { f: TEXT });
  const whole = await work.call('/file/read', { path: 'f' });
  expect(whole.content).toBe(SHOWN);
  expect(JSON.stringify(whole)).toContain('do not write this text back');
  expect((await work.call('/file/read', { path: 'f', line: WORDS.length + 13, lines: 1 })).content).toBe(
    `${stars(PEM_LINE)}\n`,
  );
  expect((await work.call('/file/search', { pattern: `ghp_|${PEM_LINE.match(/\w{6}/)[0]}` })).matches).toEqual([]);
  expect(leaks(JSON.stringify(await work.call('/file/search', { pattern: 'PRIVATE', context: 9 })))).toEqual([]);
  expect(await gateway.text('/file/read', { session: work.session, path: 'f', format: 'raw' })).toBe(TEXT);
});

test('REDACT_FILE lists values, and REDACT_SHAPES=false leaves other tokens but the gateway’s', async () => {
  const folder = scratch();
  writeFileSync(join(folder, 'secrets'), '\uFEFFwith, a comma\r\n\r\n  second value \r\n');
  const own = await startGateway({ REDACT_FILE: join(folder, 'secrets'), REDACT_SHAPES: 'false' }, folder);
  const hidden = ['with, a comma', 'second value', NAMED_KEY];
  const { output } = await own.shell('cat', { stdin: [...hidden, TOKENS.github].join('|') });
  expect(output).toBe([...hidden.map(stars), TOKENS.github].join('|'));
});

test('a wrong list stops the start with a message that does not hold the value', () => {
  const settings = { HASH: KEY, REDACT_SHAPES: true };
  expect(() => maskFor({ ...settings, REDACT: 'long enough,abc' })).toThrow(
    /^REDACT: value 2 has 3 characters\. Each must have 6 to 256\.$/,
  );
  expect(() => maskFor({ ...settings, REDACT_FILE: join(scratch(), 'none') })).toThrow('cannot be read (ENOENT)');
  const latin1 = join(scratch(), 'latin1');
  writeFileSync(latin1, 'pässwörd', 'latin1');
  expect(() => maskFor({ ...settings, REDACT_FILE: latin1 })).toThrow('line 1 is not valid UTF-8');
});
