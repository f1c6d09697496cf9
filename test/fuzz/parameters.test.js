import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeBase64, decodeBase64Script, restorePlus } from '../../src/operations/base64.ts';
import { CATALOGUE, loadOperations } from '../../src/operations/catalogue.ts';
import { CONSOLE_OPERATIONS } from '../../src/operations/console/catalogue.ts';
import { validate } from '../../src/operations/validate.ts';
import { parseKeys } from '../../src/runners/terminal/input/keys.ts';
import { check, checkLarge, fill, finish, MEGABYTE, pump, pumpOf, textOf, unlessRefused } from './fuzzing.js';

const PIECES = [...'a1 \n.-=,*"\'\\[](){}/\0é\ud800', 'true', '1e9', '{99}', '\\p', '(?i)', 'YQ'];
const BASE64 = [...'AQa+/-_= \n\r\uFEFF%', 'YQ==', '//4', 'AA'];

const FIELDS = [...(await loadOperations()), ...CONSOLE_OPERATIONS].flatMap(({ name, parameters }) =>
  Object.keys(parameters.shape).map((field) => [name, field, parameters.pick({ [field]: true })]),
);
const field = fc.constantFrom(...FIELDS.keys());
const tryField = (at, value) => unlessRefused(() => validate(FIELDS[at][2], { [FIELDS[at][1]]: value }));

test('any value of any parameter is taken, or refused with a clear error', () => {
  const odd = fc.constantFrom({ toString: 1 }, [{ toString: 1 }], 1e308, -1, 0.5);
  const value = fc.oneof(textOf(PIECES, 6), fc.jsonValue({ maxDepth: 2 }), odd);
  const property = fc.property(field, value, (at, given) => void tryField(at, given));
  check(property, 1000);
});

test('so is a value that repeats a fragment', () => {
  const property = fc.property(field, pumpOf(PIECES), (at, parts) => void finish(() => tryField(at, pump(parts))));
  checkLarge(property, 20);
});

test('base64 gives no more bytes than it spells, or a clear error', () => {
  const decode = (sent) => {
    const bytes = unlessRefused(() => decodeBase64(sent, 'cmd'));
    if (bytes) expect(bytes.equals(Buffer.from(restorePlus(sent), 'base64'))).toBe(true);
    expect(unlessRefused(() => decodeBase64Script(sent, 'cmd'))?.length ?? 0).toBeLessThanOrEqual(sent.length);
    expect(restorePlus(sent).length).toBeLessThanOrEqual(sent.length);
  };
  check(fc.property(textOf(BASE64, 8), decode), 1000);
  const large = fc.property(pumpOf(BASE64), (parts) => finish(() => decode(pump(parts, MEGABYTE / 4))));
  checkLarge(large, 4);
});

test('any list of keys is read, or refused with a clear error', () => {
  const list = textOf([...'+- *a1é', 'ctrl', 'alt', 'shift', 'up', 'f1', '999', 'constructor'], 10);
  const property = fc.property(list, (text) => (unlessRefused(() => parseKeys(text))?.length ?? 0) <= 1000);
  check(property, 1000);
});

const given = async (name, values) => validate((await CATALOGUE[name]()).parameters, { session: 's', ...values });

test('a megabyte of padding inside base64 is passed over', () => {
  expect(finish(() => restorePlus(`${fill('=')} a = =`)).slice(-6)).toBe('=+a+==');
});

test('a command for a terminal loses only the blank lines at its end, however many it starts with', async () => {
  const { identity } = await CATALOGUE.terminal_run();
  const command = `${fill('\n', MEGABYTE - 10)}ls `;
  expect(finish(() => identity({ cmd: `${command}\n \n` }))[1] === command).toBe(true);
});

test('a name of megabytes is refused', async () => {
  const terminal = `${fill('a', 8 * MEGABYTE)}ā`;
  await expect(given('terminal_close', { terminal })).rejects.toThrow("'terminal' parameter");
});

test('a task takes 20,000 arguments, and no more', async () => {
  expect((await given('task_run', { name: 't', args: 'a '.repeat(20_000) })).args).toHaveLength(20_000);
  const tooMany = given('task_run', { name: 't', args: `[${'[],'.repeat(20_000)}1]` });
  await expect(tooMany).rejects.toMatchObject({ hint: expect.stringContaining('more than 20000 words') });
});
