import { PassThrough } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { Connection, NO_ACCOUNT } from '../../src/hosts/connection/connection.ts';
import { FrameReader } from '../../src/hosts/connection/frames.ts';
import { remoteFiles } from '../../src/hosts/connection/remote-files.ts';
import { parseReport } from '../../src/runners/shell/remote/report.ts';
import {
  check,
  checkLarge,
  cutAt,
  cuts,
  fill,
  finish,
  MEGABYTE,
  mangled,
  pump,
  pumpOf,
  refusal,
  textOf,
} from './fuzzing.js';

const STREAM = [...'<> \n1a\0', 'nonce', 'non', 'nonce<', 'nonce>', 'nonce> 1 0\n'];
const FIELDS = [...'\0\0 \n1->"\'\\', ' ./', '1e99', 'Infinity', 'done', '81a4'];

function readFrames(chunks, reader = new FrameReader('nonce')) {
  return chunks.flatMap((chunk) => [...reader.read(chunk)]).map((frame) => ({ ...frame, body: String(frame.body) }));
}

test('frames come out as they went in, among noise and wherever the chunks end', () => {
  const text = textOf([...'<> \n\0é', 'non', 'onc']);
  const frame = fc.record({ number: fc.nat(), code: fc.nat(255), body: text }, { noNullPrototype: true });
  const property = fc.property(fc.array(frame), text, cuts, (frames, noise, places) => {
    const stream = frames.map(({ number, code, body }) => `${noise}nonce<${body}nonce> ${number} ${code}\n`).join('');
    expect(readFrames(cutAt(Buffer.from(stream), places))).toEqual(frames);
  });
  check(property, 100);
});

test('any stream gives frames or a clear error, and little of its noise is kept', () => {
  const read = (text, places) => {
    const reader = new FrameReader('nonce');
    try {
      readFrames(cutAt(Buffer.from(text), places), reader);
    } catch (error) {
      expect(error.message).toBe('its answer is malformed');
    }
    expect(reader.said.length).toBeLessThan(5000);
  };
  check(fc.property(textOf(STREAM), cuts, read), 300);
  checkLarge(
    fc.property(pumpOf(STREAM), cuts, (parts, places) => finish(() => read(pump(parts), places))),
    4,
  );
});

test('a frame that never ends is refused', () => {
  const chunks = [Buffer.from('nonce<'), ...Array(33).fill(Buffer.alloc(MEGABYTE))];
  expect(() => readFrames(chunks)).toThrow('over 32 MB');
});

test('a frame under way keeps none of its chunks, which could be millions', () => {
  const [reader, chunk] = [new FrameReader('nonce'), Buffer.from(`nonce<${fill('a', 100)}`)];
  readFrames([chunk], reader);
  chunk.fill('b', 0, 50);
  expect(readFrames([Buffer.from('nonce> 1 0\n')], reader)[0].body).toBe(fill('a', 100));
});

test('any report gives counts that are whole numbers, and a directory that fits a ticket', async () => {
  const stat = '9 (cat) S 1 9';
  const dump = ['1', '/tmp\n', 'declare -- a="b"\n', 'umask 022\n', '1 0'];
  const sample = ['/f', 1, 0, 2, 'whole', '', '', stat, 5, 6, '1 done 0 9', '1 ended 9', '', ...dump, 'ok'].join('\0');
  const read = (text) => {
    const report = parseReport(Buffer.from(text), 1);
    const counts = [report?.offset ?? 0, report?.size ?? 0, report?.status?.code ?? 0];
    expect(counts.every((count) => Number.isSafeInteger(count) && count >= 0)).toBe(true);
    return report;
  };
  const readAll = async (text) => {
    expect((await read(text)?.dump())?.cwd.length ?? 0).toBeLessThanOrEqual(16_384);
  };
  await readAll(sample.replace('/tmp', '/'.repeat(20_000)));
  expect((await parseReport(Buffer.from(sample), 1).dump()).cwd).toBe('/tmp');
  await check(fc.asyncProperty(mangled([sample], FIELDS), readAll), 500);
  const large = fc.property(fc.nat(sample.length), pumpOf(FIELDS), (at, parts) =>
    finish(() => void read(sample.slice(0, at) + pump(parts) + sample.slice(at))),
  );
  checkLarge(large, 8);
});

const filesThatSay = (answer) =>
  remoteFiles(
    async () => ({ call: async () => Buffer.from(answer) }),
    () => NO_ACCOUNT,
  );

test('any listing gives entries that can be shown', () => {
  const property = fc.asyncProperty(mangled(['81a4 5 1.5 ./a\0a1ff 1 2 ./b\0>b\0a\0'], FIELDS), async (answer) => {
    for (const { size, modifiedAt } of (await filesThatSay(answer).list('/').catch(refusal)) ?? []) {
      expect(Number.isSafeInteger(size) && size >= 0).toBe(true);
      expect(new Date(modifiedAt).toJSON()).not.toBeNull();
    }
  });
  return check(property, 500);
});

test('a size or time that no file can have is 0', async () => {
  expect(await filesThatSay('81a4 1.5 1e99 ./a\0').list('/')).toMatchObject([{ name: 'a', size: 0, modifiedAt: 0 }]);
});

test.each(['names', 'list'])('a million fields are refused by %s', async (method) => {
  await expect(filesThatSay(fill('\0'))[method]('/')).rejects.toThrow('more than 250000 entries');
});

test('a far end that answers without reading cannot make an upload pile up', async () => {
  const [stdin, stdout, stderr] = [new PassThrough(), new PassThrough(), new PassThrough()];
  const exited = new Promise((resolve) => onTestFinished(() => resolve('')));
  const opening = Connection.open({ stdin, stdout, stderr, exited, kill() {} }, (said) => new Error(said));
  const [, nonce] = /__sg_main (\w+)\n\0/.exec(stdin.read());
  const answer = (number, body = '') => stdout.write(`${nonce}<${body}${nonce}> ${number} 0\n`);
  answer(1, '/tmp\0/\0/\0');
  const connection = await opening;

  const upload = (async () => {
    for (let piece = 0; piece < 20; piece++) await connection.call('add', [], [Buffer.alloc(2 * MEGABYTE)]);
  })();
  const answerAll = async () => {
    for (let number = 2; number <= 21; number++) await nextTurn(answer(number));
  };
  await answerAll();
  expect(stdin.writableLength).toBeLessThan(20 * MEGABYTE);
  stdin.resume();
  await nextTurn();
  await answerAll();
  await upload;
});
