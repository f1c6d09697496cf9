import { createHash } from 'node:crypto';
import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { chainLine } from '../../src/audit/audit-files.ts';
import { verifyAudit } from '../../src/audit/read-audit.ts';
import { auditEntries, cli, holderOf, inSession, makeKey, ownPath, writePolicy } from '../support/access.js';
import { scratch, sharedGateway, startGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';

const gateway = sharedGateway();
const rotating = sharedGateway({ AUDIT_FILE_BYTES: '2000', AUDIT_FILES: '3' });
const logFiles = (folder) =>
  readdirSync(folder)
    .filter((name) => name.endsWith('.jsonl'))
    .sort()
    .map((name) => join(folder, name));
const linesOf = (path) => readFileSync(path, 'utf8').split('\n').slice(0, -1);
const rewrite = (path, change) =>
  writeFileSync(
    path,
    change(linesOf(path))
      .map((line) => `${line}\n`)
      .join(''),
  );

async function request(own, times) {
  for (let done = 0; done < times; done++) await own.text('/sessions');
}

test('a line says who did what, where, through which door, and what was decided', async () => {
  const policy = writePolicy(gateway.folder, { rules: [{ action: 'deny', command: 'touch' }] });
  const key = inSession(makeKey(gateway, { policy }));
  await key.shell('echo "one\ntwo"');
  await key.shell('touch marker');
  const common = { door: 'http', operation: 'shell', session: key.session, address: expect.stringMatching(/^2001:/) };
  expect(auditEntries(gateway).filter((line) => line.key === key.name)).toMatchObject([
    { ...common, decision: 'allow', command: 'echo "one\ntwo"', ticket: 1, time: expect.stringMatching(/^\d{4}-.*Z$/) },
    { ...common, decision: 'deny', command: 'touch marker', rule: expect.stringContaining('policy-') },
  ]);
});

test('each line holds its own hash and that of the line before, however many requests come at once', async () => {
  await Promise.all(Array.from({ length: 10 }, () => request(gateway, 2)));
  const path = ownPath(gateway, 'audit/audit.jsonl');
  let prev = '0'.repeat(64);
  for (const [index, line] of linesOf(path).entries()) {
    const { hash, ...rest } = JSON.parse(line);
    expect(rest).toMatchObject({ seq: index + 1, prev });
    expect(hash).toBe(createHash('sha256').update(JSON.stringify(rest)).digest('hex'));
    prev = hash;
  }
  expect(statSync(path).mode & 0o777).toBe(0o600);
  expect(await cli(gateway, 'audit', '--verify')).toMatchObject({ code: 0, stdout: expect.stringContaining(prev) });
});

test('the log holds no key, no typed text and nothing of a file’s content', async () => {
  const key = inSession(makeKey(gateway));
  const { callback } = await key.shell(`echo ${KEY} ${key.secret}`, { stdin: 'private-stdin' });
  await fetch(callback);
  await key.call('/file/write', { path: 'notes', content: 'private-content' });
  await key.call('/file/edit', { path: 'notes', old: 'private-content', new: 'private-edit' });
  await key.call('/file/read', { path: 'notes' });
  await key.call('/terminal/open', { cmd: 'cat', wait: 0 });
  await key.call('/terminal/send', { text: 'private-typing', paste: 'private-paste', wait: 0 });
  await key.call('/terminal/macro', { name: 'm', steps: [{ text: 'private-macro' }] });
  await key.call('/history', { session: key.secret });
  await holderOf(gateway, 'private-guess').call('/sessions');
  const log = readFileSync(ownPath(gateway, 'audit/audit.jsonl'), 'utf8');
  expect(log).toContain(join(gateway.folder, 'notes'));
  for (const text of [KEY, key.secret, 'private-', new URL(callback).searchParams.get('sig')])
    expect(log).not.toContain(text);
});

test('a password that /terminal/run enters at a prompt is not logged', async () => {
  const key = inSession(makeKey(gateway));
  await key.call('/terminal/open', { cmd: 'read -rsp Password: word; read', until: 'Password:', wait: 60 });
  await key.call('/terminal/run', { cmd: 'hunter2', wait: 0 });
  expect(auditEntries(gateway).at(-1)).toMatchObject({ key: key.name, operation: 'terminal_run' });
  expect(JSON.stringify(auditEntries(gateway))).not.toContain('hunter2');
});

test('what the owner does on the command line is logged once, also while no gateway runs', async () => {
  const own = await startGateway();
  const added = await cli(own, 'key', 'add', 'ci', '--role', 'viewer');
  await own.stop('SIGKILL');
  await cli(own, 'key', 'revoke', 'ci');
  const events = [
    { key: 'owner', door: 'cli', operation: 'key_add', name: 'ci', role: 'viewer' },
    { key: 'owner', door: 'cli', operation: 'key_revoke', name: 'ci' },
  ];
  const { stdout } = await cli(own, 'audit');
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toMatchObject(events);
  expect(stdout).not.toContain(added.stdout.trim());
  await own.start();
  expect(auditEntries(own)).toMatchObject(events);
  expect(await verifyAudit(ownPath(own, 'audit'))).toMatchObject({ problems: [], lines: 2 });
});

test('a restart does not cover up lines that were cut from the end', async () => {
  const own = await startGateway();
  await request(own, 3);
  await own.stop();
  rewrite(ownPath(own, 'audit/audit.jsonl'), (lines) => lines.slice(0, -1));
  await own.start();
  await request(own, 2);
  expect(await cli(own, 'audit', '--verify')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('Entry 3 has been removed'),
  });
});

test('a crash in the middle of a rotation does not look like tampering', async () => {
  const own = await startGateway({ AUDIT_FILE_BYTES: '1000' });
  const head = ownPath(own, 'audit/head.json');
  await request(own, 1);
  let before;
  while (auditEntries(own).length > 0) {
    before = readFileSync(head);
    await request(own, 1);
  }
  await own.stop('SIGKILL');
  writeFileSync(head, before);
  await own.start();
  await request(own, 1);
  expect((await verifyAudit(ownPath(own, 'audit'))).problems).toEqual([]);
});

describe('a log that has been rotated', () => {
  const folder = () => ownPath(rotating, 'audit');
  const current = (path) => logFiles(path).at(-1);
  const oldest = (path) => logFiles(path)[0];

  beforeAll(async () => {
    await request(rotating, 30);
    await rotating.restart('SIGKILL');
    await request(rotating, 10);
    while (auditEntries(rotating).length !== 4) await request(rotating, 1);
  });

  test('keeps AUDIT_FILES older files, prints in order, and verifies across a crash', async () => {
    expect(logFiles(folder())).toHaveLength(4);
    for (const path of logFiles(folder())) expect(statSync(path).size).toBeLessThan(2500);
    const [printed, verified] = await Promise.all([cli(rotating, 'audit'), cli(rotating, 'audit', '--verify')]);
    const numbers = printed.stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).seq);
    expect(numbers[0]).toBeGreaterThan(1);
    expect(numbers).toEqual(numbers.map((_, index) => numbers[0] + index));
    expect(verified).toMatchObject({ code: 0, stdout: expect.stringContaining('intact') });
  });

  const altered = (line) => line.replace('"allow"', '"deny"');
  const rehashed = (line) => {
    const { seq, prev, hash: _, ...entry } = JSON.parse(altered(line));
    return chainLine(seq, entry, prev).line;
  };
  const inCurrent = (change) => (path) => rewrite(current(path), change);

  test.each([
    ['an altered line', inCurrent(([a, b, c, d]) => [a, altered(b), c, d]), /audit\.jsonl:2 has been altered/],
    ['an altered line with a new hash', inCurrent(([a, b, c, d]) => [a, rehashed(b), c, d]), /replaced/],
    [
      'an altered last line with a new hash',
      inCurrent(([a, b, c, d]) => [a, b, c, rehashed(d)]),
      /:4 has been replaced/,
    ],
    ['a removed first line', (path) => rewrite(oldest(path), (lines) => lines.slice(1)), /removed before/],
    ['a removed middle line', inCurrent(([a, , c, d]) => [a, c, d]), /removed before audit\.jsonl:2/],
    ['a removed last line', inCurrent(([a, b, c]) => [a, b, c]), /removed at the end/],
    ['a removed oldest file', (path) => rmSync(oldest(path)), /removed before/],
    ['a removed middle file', (path) => rmSync(logFiles(path)[1]), /removed before/],
    ['a removed current file', (path) => rmSync(current(path)), /removed at the end/],
    ['a removed head', (path) => rmSync(join(path, 'head.json')), /head\.json/],
    ['an inserted line', inCurrent(([a, b, c, d]) => [a, b, b, c, d]), /:3 is out of order, or has been inserted/],
    ['an appended line', inCurrent((lines) => [...lines, '{"key":"owner"}']), /:5 has been altered/],
    ['swapped lines', inCurrent(([a, b, c, d]) => [a, c, b, d]), /out of order/],
  ])('shows %s', async (_name, tamper, message) => {
    const copy = scratch();
    cpSync(folder(), copy, { recursive: true });
    tamper(copy);
    expect((await verifyAudit(copy)).problems.join('\n')).toMatch(message);
  });
});
