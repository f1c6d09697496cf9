import { execFileSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, chownSync, readdirSync, readlinkSync, statSync, symlinkSync } from 'node:fs';
import { request } from 'node:http';
import { expect, test } from 'vitest';
import { field, sharedGateway, startGateway } from '../support/fixtures.js';
import { KEY } from '../support/gateway-process.js';
import { lacks } from '../support/tools.js';
import { workspace } from '../support/workspace.js';

const gateway = sharedGateway();
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const modeOf = (path) => statSync(path).mode & 0o7777;

test('a file is read by lines or bytes, from the session’s directory, with its size, mode and hash', async () => {
  const content = 'one\r\ntwo é\nthree';
  const work = await workspace(gateway, { 'in/f': content });
  chmodSync(work.path('in/f'), 0o640);
  await work.shell('cd in');
  const read = (parameters) => work.call('/file/read', { path: 'f', ...parameters });
  expect(await read()).toMatchObject({
    content,
    size: 17,
    mode: '0640',
    sha256: sha256(content),
    total_lines: 3,
    truncated: false,
  });
  expect(await read({ line: 2, lines: 1 })).toMatchObject({
    content: 'two é\n',
    next_line: 3,
    sha256: sha256(content),
  });
  expect(await read({ offset: 6, max: 4 })).toMatchObject({ content: 'wo ', line: 2, next_offset: 9, truncated: true });
  expect(await read({ offset: 5, lines: 1 })).toMatchObject({ content: 'two é\n' });
  expect(await read({ line: 9 })).toMatchObject({ content: '', note: 'The file ends with line 3.' });
  const text = await gateway.text('/file/read', { session: work.session, path: `~/${work.session}/in/../in/f` });
  expect([field(text, 'SHA256'), text.split('CONTENT:\n\n')[1]]).toEqual([sha256(content), `${content}\n\n`]);
});

const LONG = `${'plain line\n'.repeat(7000)}${'é'.repeat(9000)}\nend ü`;

test.each([
  ['utf-8', `${LONG}${'😀日'.repeat(3000)}`, (text) => Buffer.from(text)],
  ['utf-16le', `${LONG}${'😀\u0a0a\u0100'.repeat(3000)}`, (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ['latin1', LONG, (text) => Buffer.from(text, 'latin1')],
])('the pages of a file in %s join to its text', async (_encoding, text, encode) => {
  const work = await workspace(gateway, { f: encode(text) });
  let whole = '';
  for (let page = { truncated: true, next_offset: 0 }; page.truncated; whole += page.content) {
    page = await work.call('/file/read', { path: 'f', offset: page.next_offset, max: 4999 });
  }
  expect(whole === text).toBe(true);
});

test('the key is masked, also across pages and in an error’s lines, and stays in a file that is edited', async () => {
  const work = await workspace(gateway, { f: `HASH=${KEY}\nPORT=1\n` });
  expect((await work.call('/file/read', { path: 'f', offset: 9, max: 10 })).content).toBe('*'.repeat(10));
  const replies = [
    await work.call('/file/edit', { path: 'f', old: 'PORT=2', new: '' }),
    await work.call('/file/edit', { path: 'f', old: 'PORT=1', new: 'PORT=2' }),
    await work.call('/file/search', { pattern: 'HASH' }),
  ];
  for (const reply of replies) expect(JSON.stringify(reply)).toContain(`HASH=${'*'.repeat(KEY.length)}`);
  expect(String(work.bytes('f'))).toBe(`HASH=${KEY}\nPORT=2\n`);
});

test('what is not a text file gets a message, and is left alone', async () => {
  const work = await workspace(gateway, {
    binary: Buffer.from([0x7f, 0x45, 0x4c, 0x46, 2, 1, 1, 0, 0, 0, 0, 0]),
    'folder/x': '',
  });
  execFileSync('mkfifo', [work.path('fifo')]);
  symlinkSync('loop', work.path('loop'));
  const codes = async (route, path, more) => (await work.call(route, { path, ...more })).error?.code;
  for (const [route, more] of [
    ['/file/read'],
    ['/file/read', { format: 'json', offset: 0 }],
    ['/file/edit', { old: 'E', new: 'x' }],
  ]) {
    const found = [];
    for (const path of ['binary', 'fifo', '/dev/zero', 'folder', 'missing', 'loop'])
      found.push(await codes(route, path, more));
    expect(found).toEqual(['binary_file', 'not_a_file', 'not_a_file', 'not_a_file', 'file_not_found', 'file_refused']);
  }
  for (const path of ['fifo', 'folder', 'new/'])
    expect(await codes('/file/write', path, { content: 'x' })).toBe('not_a_file');
  expect(await codes('/file/write', 'binary/below', { content: 'x' })).toBe('file_refused');
  expect((await gateway.get('/file/read', { session: work.session, path: 'fifo', format: 'raw' })).status).toBe(400);
  expect((await work.call('/file/search', { pattern: 'ELF' })).matches).toEqual([]);
  expect(readdirSync(work.folder)).toEqual(['binary', 'fifo', 'folder', 'loop']);
});

test.skipIf(lacks('Linux'))('a file that does not tell its size is read whole', async () => {
  expect((await gateway.json('/file/read', { session: 'none-yet', path: '/proc/self/status' })).content).toContain(
    `Pid:\t${gateway.pid}\n`,
  );
});

test('writing makes folders, takes text as it is, keeps or sets the mode, and is in the history', async () => {
  const work = await workspace(gateway);
  const content = `$(x) 'a' "b" \\ %20+\r\n`;
  const write = (parameters) => work.call('/file/write', { path: 'a/b/f', ...parameters });
  expect(await write({ content, mode: '750' })).toMatchObject({
    created: true,
    mode: '0750',
    sha256: sha256(content),
    ticket: 1,
  });
  for (const _ of [1, 2])
    expect(await write({ b64content: '/wA=', append: true, id: 'once' })).toMatchObject({ size: content.length + 2 });
  expect(work.bytes('a/b/f')).toEqual(Buffer.concat([Buffer.from(content), Buffer.from([255, 0])]));
  expect((await write({ content: 'x', if_sha256: sha256(content) })).error.code).toBe('file_changed');
  expect((await write({})).error.message).toContain("'content'");
  await gateway.json('/file/write', {
    session: work.session,
    path: 'a/b/f',
    content: '',
    if_sha256: sha256(work.bytes('a/b/f')),
  });
  expect([work.bytes('a/b/f').length, modeOf(work.path('a/b/f')), readdirSync(work.path('a/b'))]).toEqual([
    0,
    0o750,
    ['f'],
  ]);
  expect((await work.call('/history')).tickets.map(({ output }) => output.split(' ')[0])).toEqual([
    'Created',
    'Appended',
    'Replaced',
  ]);
});

test('a link is written through, also one that points at nothing yet, and appended text is in the file’s encoding', async () => {
  const work = await workspace(gateway, { wide: Buffer.from('\uFEFFa\n', 'utf16le') });
  symlinkSync('target', work.path('link'));
  await work.call('/file/write', { path: 'link', content: 'through' });
  await work.call('/file/write', { path: 'wide', content: 'é\n', append: true });
  expect([
    readlinkSync(work.path('link')),
    String(work.bytes('target')),
    work.bytes('wide').toString('utf16le'),
  ]).toEqual(['target', 'through', '\uFEFFa\né\n']);
});

test.each(['application/json', 'application/x-www-form-urlencoded', undefined])(
  '20 MB go up by PUT as %s, and come down raw',
  async (type) => {
    const work = await workspace(gateway);
    const body = randomBytes(20_000_000);
    const target = { session: work.session, path: 'big é.bin' };
    const put = () =>
      gateway.get(
        '/file/write',
        { ...target, format: 'json', append: true, id: 'a' },
        { method: 'PUT', body, headers: type && { 'content-type': type } },
      );
    for (const cached of [false, true])
      expect(await (await put()).json()).toMatchObject({ size: body.length, sha256: sha256(body), cached });
    const download = async (more) =>
      Buffer.from(await (await gateway.get('/file/read', { ...target, format: 'raw', ...more })).arrayBuffer());
    expect((await download()).equals(body)).toBe(true);
    expect(await download({ offset: 5, max: 3 })).toEqual(body.subarray(5, 8));
  },
);

test.each([false, true])('an upload that breaks off leaves the file as it was (append: %s)', async (append) => {
  const work = await workspace(gateway, { f: 'old' });
  const upload = request(gateway.link('/file/write', { session: work.session, path: 'f', append }), { method: 'PUT' });
  const failed = once(upload, 'error');
  upload.write('partial');
  await expect.poll(() => readdirSync(work.folder)).toHaveLength(2);
  expect(String(work.bytes('f'))).toBe('old');
  upload.destroy();
  await failed;
  await expect.poll(() => readdirSync(work.folder)).toEqual(['f']);
  expect(String(work.bytes('f'))).toBe('old');
});

test('a PUT without the key writes nothing', async () => {
  const work = await workspace(gateway);
  const response = await gateway.get(
    '/file/write',
    { session: work.session, path: 'f', hash: 'wrong' },
    { method: 'PUT', body: 'x' },
  );
  expect([response.status, readdirSync(work.folder)]).toEqual([401, []]);
});

test.skipIf(lacks('Linux'))(
  'without privileges, a read-only file is refused, and one that cannot be replaced is written in place',
  async () => {
    const root = process.getuid() === 0;
    const own = await startGateway({}, undefined, root ? ['setpriv', '--bounding-set=-all'] : []);
    const work = await workspace(own, { readonly: 'old', 'closed/f': 'old text', foreign: 'old' });
    chmodSync(work.path('readonly'), 0o444);
    chmodSync(work.path('closed'), 0o555);
    chmodSync(work.path('foreign'), 0o666);
    if (root) chownSync(work.path('foreign'), 1234, 1234);
    const { uid } = statSync(work.path('foreign'));
    const replies = await Promise.all(
      ['readonly', 'closed/f', 'foreign'].map((path) => work.call('/file/write', { path, content: 'new' })),
    );
    chmodSync(work.path('closed'), 0o755);
    expect(replies).toMatchObject([
      { error: { code: 'file_refused' } },
      { note: expect.stringContaining('in place') },
      { size: 3 },
    ]);
    expect([
      ...['readonly', 'closed/f', 'foreign'].map((name) => String(work.bytes(name))),
      statSync(work.path('foreign')).uid,
    ]).toEqual(['old', 'new', 'new', uid]);
  },
);

const TREE = {
  '.gitignore': '\uFEFF*.log\r\nbuild/\r\n/top.txt\r\n!keep.log\r\n',
  'a.log': 'needle',
  'keep.log': 'needle',
  'top.txt': 'needle',
  'build/out.js': 'needle',
  'src/.gitignore': '!b.log\nsecret*\n',
  'src/b.log': 'hay',
  'src/c.log': 'needle',
  'src/secret.ts': 'needle',
  'src/top.txt': '1\r\n2\r\nNeedle\r\n4\r\nneedle\r\n',
  'src/deep/x.ts': Buffer.from('\uFEFFé needle', 'utf16le'),
};

test('a list has what git would, from any folder of the repository', async () => {
  const work = await workspace(gateway, TREE);
  const git = (cwd, ...args) => execFileSync('git', args, { cwd, env: gateway.env, encoding: 'utf8' });
  git(work.folder, 'init', '-q');
  symlinkSync('..', work.path('src/up'));
  const list = async (parameters) => (await work.call('/file/list', parameters)).entries;
  for (const path of ['.', 'src']) {
    const files = (await list({ path, depth: 9 }))
      .filter(({ type }) => type !== 'directory')
      .map((entry) => entry.path);
    expect(files.sort()).toEqual(
      git(work.path(path), 'ls-files', '--others', '--exclude-standard').trim().split('\n').sort(),
    );
  }
  const paths = async (parameters) => (await list(parameters)).map(({ path }) => path);
  expect(await paths()).toEqual(['.gitignore', 'keep.log', 'src']);
  expect(await paths({ glob: '*.ts' })).toEqual(['src/deep/x.ts']);
  expect(await paths({ glob: 'src/*.{ts,log}', ignored: true })).toEqual(['src/b.log', 'src/c.log', 'src/secret.ts']);
  expect(await paths({ path: 'build' })).toEqual(['out.js']);
  expect(await work.call('/file/list', { depth: 9, max: 50 })).toMatchObject({
    truncated: true,
    note: expect.stringContaining('max'),
  });
});

test('a search gives lines with their context, in any encoding, and not from what is ignored', async () => {
  const work = await workspace(gateway, {
    ...TREE,
    long: `${'line\n'.repeat(100_000)}${'x'.repeat(3_000_000)}pin${'x'.repeat(999)}\nlast pin`,
  });
  const search = async (parameters) => (await work.call('/file/search', parameters)).matches;
  expect((await search({ pattern: 'needle$' })).map(({ path, line, text }) => `${path}:${line}:${text}`)).toEqual([
    'keep.log:1:needle',
    'src/deep/x.ts:1:é needle',
    'src/top.txt:5:needle',
  ]);
  const text = await gateway.text('/file/search', {
    session: work.session,
    path: 'src',
    pattern: '(?i)needle',
    glob: '*.txt',
    context: 1,
  });
  expect(text.split('MATCHES:\n\n').at(-1)).toBe(
    'src/top.txt-2-2\nsrc/top.txt:3:Needle\nsrc/top.txt-4-4\nsrc/top.txt:5:needle\n\n',
  );
  expect(await search({ pattern: 'pin', path: 'long' })).toMatchObject([
    { line: 100_001, text: expect.stringMatching(/^…x{0,400}pinx{0,400}…$/) },
    { line: 100_002 },
  ]);
});
