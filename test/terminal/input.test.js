import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { encodeKey, parseKeys } from '../../src/runners/terminal/input/keys.ts';
import { makeGate, sharedGateway } from '../support/fixtures.js';
import { byteReader, bytesRead, terminalIn } from '../support/terminal.js';

const gateway = sharedGateway();

async function received(modes, expected, send) {
  const terminal = terminalIn(gateway);
  await terminal.start(byteReader(Buffer.byteLength(expected, 'latin1'), modes), { cols: 300 });
  expect(await send(terminal)).not.toHaveProperty('error');
  return bytesRead(terminal);
}

test.each([
  ['enter tab esc backspace space', '\r\t\x1b\x7f '],
  ['ctrl+c Ctrl-D ctrl+space ctrl+[ ctrl+\\', '\x03\x04\0\x1b\x1c'],
  ['ctrl c alt x ctrl alt h shift tab', '\x03\x1bx\x1b\b\x1b[Z'],
  ['f1 F5 f12 shift+f1 ctrl+f5', '\x1bOP\x1b[15~\x1b[24~\x1b[1;2P\x1b[15;5~'],
  ['up ctrl+right PageDown page_up delete home', '\x1b[A\x1b[1;5C\x1b[6~\x1b[5~\x1b[3~\x1b[H'],
  ['G shift+a + alt++ plus * é down*2 **2', 'GA+\x1b++*é\x1b[B\x1b[B**'],
])('the keys %j are what xterm sends', (keys, bytes) => {
  expect(
    parseKeys(keys)
      .map((key) => encodeKey(key, false))
      .join(''),
  ).toBe(bytes);
});

test.each(['f13', 'ctrl', 'ctrl+é', 'hello', 'constructor', 'super+x', 'up*0', 'up*1001'])('%j is refused', (keys) => {
  expect(() => parseKeys(keys)).toThrow("'keys'");
});

test.each([
  ['', { text: 'a\tb\n', keys: 'up end' }, 'a\tb\n\x1b[A\x1b[F'],
  ['\\e[?1h', { keys: 'up end shift+up' }, '\x1bOA\x1bOF\x1b[1;2A'],
  ['', { paste: 'a\r\nb\n', keys: 'enter' }, 'a\rb\r\r'],
  ['\\e[?2004h', { paste: 'a\nb' }, '\x1b[200~a\rb\x1b[201~'],
  ['\\e[?2004h', { text: 'a', paste: 'true' }, '\x1b[200~a\x1b[201~'],
  ['\\e[?2004h', { paste: 'a\x1b[201~b' }, '\x1b[200~a\xe2\x90\x9b[201~b\x1b[201~'],
  ['', { text: 'no', b64text: '/wAB' }, '\xff\0\x01'],
  ['', { text: 1234 }, '1234'],
])('after %j, %j arrives as the program asked', async (modes, input, expected) => {
  expect(await received(modes, expected, (terminal) => terminal.send(input))).toBe(expected);
});

test('a + that was not URL-encoded still joins a key to its modifier', async () => {
  const send = async ({ session }) =>
    (await fetch(`${gateway.link('/terminal/send', { session, format: 'json' })}&keys=ctrl+a+enter`)).json();
  expect(await received('', '\x01\r', send)).toBe('\x01\r');
});

test('an unknown key lists the known ones, and nothing is sent', async () => {
  const send = async (terminal) => {
    const { error } = await terminal.send({ text: 'lost', keys: 'enter bogus' });
    expect(error.hint).toMatch(/"bogus" is not a key.*enter, .*pageup, .*f12/);
    return terminal.send({ text: 'kept' });
  };
  expect(await received('', 'kept', send)).toBe('kept');
});

test('a retried send types once', async () => {
  const send = async (terminal) => {
    await Promise.all([1, 2, 3].map(() => terminal.send({ text: 'a', id: 'once' })));
    expect((await terminal.send({ text: 'c', id: 'once' })).error.code).toBe('id_conflict');
    return terminal.send({ text: 'b' });
  };
  expect(await received('', 'ab', send)).toBe('ab');
});

test.each([
  ['1000', { col: 2, row: 3 }, '\x1b[M "#\x1b[M#"#'],
  ['9', { col: 200, row: 1, button: 'right' }, '\x1b[M"\xe8!'],
  ['1000;1005', { col: 250, row: 1, action: 'scroll', amount: -1 }, '\x1b[M`\xc4\x9a!'],
  ['1000;1015', { col: 250, row: 1 }, '\x1b[32;250;1M\x1b[35;250;1M'],
  ['1000;1006', { col: 1, row: 2, action: 'double', button: 'middle' }, '\x1b[<1;1;2M\x1b[<1;1;2m'.repeat(2)],
  ['1000;1006', { col: 1, row: 2, action: 'scroll', amount: 2 }, '\x1b[<65;1;2M'.repeat(2)],
  ['1000;1006', { col: 1, row: 2, action: 'drag', to_col: 5 }, '\x1b[<0;1;2M\x1b[<0;5;2m'],
  ['1002;1006', { col: 1, row: 2, action: 'drag', to_col: 5, to_row: 4 }, '\x1b[<0;1;2M\x1b[<32;5;4M\x1b[<0;5;4m'],
  ['1003;1006', { col: 7, row: 8, action: 'move' }, '\x1b[<35;7;8M'],
  ['1003;1016', { col: 2, row: 2, action: 'move' }, '\x1b[<35;14;26M'],
  ['1000;1006h日本😀 OK \\e[?1006', { on_text: 'OK' }, '\x1b[<0;8;1M\x1b[<0;8;1m'],
])('in mouse mode %s, %j is reported as the program asked', async (modes, gesture, expected) => {
  expect(await received(`\\e[?${modes}h`, expected, (terminal) => terminal.mouse(gesture))).toBe(expected);
});

test.each([
  ['', { col: 1, row: 1 }, 'mouse_not_enabled'],
  ['\\e[?1000h\\e[?1000l', { on_text: 'ready' }, 'mouse_not_enabled'],
  ['\\e[?1000h', { col: 1, row: 1, action: 'move' }, 'mouse_not_enabled'],
  ['\\e[?1000h', { col: 224, row: 1 }, 'mouse_not_enabled'],
  ['\\e[?1000h', { on_text: 'absent' }, 'text_not_found'],
  ['\\e[?1000h', { col: 1, row: 41 }, 'invalid_parameter'],
  ['\\e[?1000h', { col: 1, row: 1, action: 'drag' }, 'invalid_parameter'],
])('after %j, the mouse request %j is refused and sends nothing', async (modes, gesture, code) => {
  const send = async (terminal) => {
    expect((await terminal.mouse(gesture)).error.code).toBe(code);
    return terminal.send({ text: 'x' });
  };
  expect(await received(modes, 'x', send)).toBe('x');
});

test.each([
  ['\\e[5;7H\\e[6n', '\x1b[5;7R'],
  ['\\e[c', '\x1b[?62;4;22c'],
  ['\\e[18t', '\x1b[8;40;300t'],
  ['\\e[16t', '\x1b[6;17;9t'],
  ['\\e[?2004$p', '\x1b[?2004;2$y'],
  ['\\e]11;?\\a', '\x1b]11;rgb:1212/1212/1212\x1b\\'],
  ['\\e]4;196;?\\a', '\x1b]4;196;rgb:ffff/0000/0000\x1b\\'],
  ['\\e[>q', '\x1bP>|Shellgate\x1b\\'],
])('the query %j is answered', async (query, answer) => {
  expect(await received(query, answer, (terminal) => terminal.screen())).toBe(answer);
});

test('a line that the kernel would cut is refused, also when it is sent in parts', async () => {
  const terminal = terminalIn(gateway);
  await terminal.start('cat >got');
  const codeOf = async (input) => (await terminal.send(input)).error?.code;
  expect(await codeOf({ text: `first\n${'a'.repeat(4096)}\n` })).toBe('line_too_long');
  expect(await codeOf({ paste: 'é'.repeat(2048) })).toBe('line_too_long');
  expect(await codeOf({ text: 'b'.repeat(4000) })).toBeUndefined();
  expect(await codeOf({ text: 'c'.repeat(95), keys: 'c' })).toBe('line_too_long');
  expect(await codeOf({ text: 'd'.repeat(95), keys: 'enter' })).toBeUndefined();
  const lines = `${'e'.repeat(4095)}\nshort\n`.repeat(50);
  expect(await terminal.send({ text: lines, keys: 'ctrl+d', until: 'never' })).toMatchObject({ exit_code: 0 });
  expect(readFileSync(join(terminal.folder, 'got'), 'utf8')).toBe(`${'b'.repeat(4000)}${'d'.repeat(95)}\n${lines}`);
});

test('a program in raw mode gets a line of 1 MB whole, and more is refused', async () => {
  const terminal = terminalIn(gateway);
  const text = '0123456789abcdef'.repeat(65_536);
  await terminal.start(`stty raw -echo; head -c ${text.length} >got`);
  expect((await terminal.send({ text: `${text}x` })).error.hint).toContain('1 MB');
  expect(await terminal.send({ text, until: 'never' })).toMatchObject({ exit_code: 0 });
  expect(readFileSync(join(terminal.folder, 'got'), 'utf8') === text).toBe(true);
});

test('a long line for a program that the same text starts is not cut silently', async () => {
  const terminal = terminalIn(gateway);
  await terminal.open({ profile: 'bash' });
  const request = { text: `cat >got\n${'a'.repeat(6000)}\n`, id: 'partly' };
  const { error } = await terminal.send(request);
  expect(error).toMatchObject({ code: 'line_too_long', hint: expect.stringContaining('Only the first 9 bytes') });
  expect((await terminal.send(request)).error).toEqual(error);
});

test('input for a program that does not read it holds up nothing else, and is reported', async () => {
  const terminal = terminalIn(gateway);
  const gate = makeGate(gateway);
  await terminal.start(`stty -echo; echo ready; ${gate.wait}`, { until: 'ready' });
  const sending = terminal.send({ text: 'line\n'.repeat(100_000) });
  expect((await gateway.shell('echo free')).output).toBe('free\n');
  expect((await sending).error).toMatchObject({
    code: 'input_not_read',
    hint: expect.stringMatching(/first \d+ bytes/),
  });
  await gate.open();
});

test('a macro is saved, listed, played with its waits, and removed', async () => {
  const terminal = terminalIn(gateway);
  const steps = [
    { text: 'Ada', keys: 'enter' },
    { until: 'Age:' },
    { delay: 0.01 },
    { text: '36' },
    { keys: 'enter', until: 'is 36' },
  ];
  const saved = await (
    await terminal.get('macro', { name: 'sign up', steps: JSON.stringify(steps), format: 'json' })
  ).json();
  expect(saved).toMatchObject({ steps: 5 });
  expect((await gateway.json('/terminals', { session: terminal.session })).macros).toEqual(['sign up']);
  await terminal.start('while read -p "Name: " n; do sleep 0.4; read -p "Age: " a; echo "$n is $a"; done');
  for (const _ of [1, 2]) await terminal.macro({ name: 'sign up', id: 'play' });
  expect((await terminal.screen({ wait: 60 })).screen).toBe('Name: Ada\nAge: 36\nAda is 36\nName:');

  await terminal.macro({ name: 'stuck', steps: [{ until: 'never', wait: 0.05 }, { text: 'unwanted' }] });
  expect(await terminal.macro({ name: 'stuck' })).toMatchObject({
    note: expect.stringContaining('step 1 of 2'),
    screen: expect.stringMatching(/Name:$/),
  });
  await terminal.macro({ name: 'stuck', remove: true });
  expect((await terminal.macro({ name: 'stuck' })).error).toMatchObject({
    code: 'macro_not_found',
    hint: expect.stringContaining('sign up'),
  });
});

test.each([
  ['[{"text":'],
  [[]],
  [[{ txt: 'a' }]],
  [[{}]],
  [[{ keys: 'bogus' }]],
  [[{ until: '(' }]],
  [[{ delay: -1 }]],
])('the steps %j are refused, and the saved ones stay', async (steps) => {
  const terminal = terminalIn(gateway);
  await terminal.macro({ name: 'm', steps: [{ text: 'kept' }] });
  expect((await terminal.macro({ name: 'm', steps })).error.message).toContain("'steps'");
  await terminal.start('cat');
  expect((await terminal.macro({ name: 'm' })).screen).toBe('kept');
});
