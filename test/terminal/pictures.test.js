import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createCanvas, loadImage } from '@napi-rs/canvas';
import { expect, onTestFinished, test } from 'vitest';
import { NO_MASK } from '../../src/output/mask.ts';
import { Emulator } from '../../src/runners/terminal/screen/emulator.ts';
import { scratch, sharedGateway } from '../support/fixtures.js';
import { GatewayProcess, launch, ROOT } from '../support/gateway-process.js';
import { terminalIn } from '../support/terminal.js';

const gateway = sharedGateway();
const [RED, BLUE, EMPTY, GREY] = ['ff0000', '0000ff', '121212', '767676'];

/** Red, 36 pixels square: four cells by three. */
const sixel = (raster = '"1;1;36;36') => `\x1bPq${raster}#1;2;100;0;0${'#1!36~-'.repeat(6)}\x1b\\`;
const inline = (options, base64) => `\x1b]1337;File=inline=1;${options}:${base64}\x07`;

function bluePng(width, height) {
  const canvas = createCanvas(width, height);
  Object.assign(canvas.getContext('2d'), { fillStyle: `#${BLUE}` }).fillRect(0, 0, width, height);
  return canvas.encodeSync('png');
}

async function showing(output, size = { cols: 20, rows: 8 }, own = gateway) {
  const terminal = terminalIn(own);
  terminal.write('output', `\x1b[?25l${output}`);
  await terminal.start('cat output; read', size);
  return terminal;
}

async function pictureOf(terminal, parameters) {
  const response = await terminal.get('screen', { format: 'png', ...parameters });
  const image = await loadImage(Buffer.from(await response.arrayBuffer()));
  const context = createCanvas(image.width, image.height).getContext('2d');
  context.drawImage(image, 0, 0);
  const pixel = (x, y) => Buffer.from(context.getImageData(x, y, 1, 1).data).toString('hex', 0, 3);
  return { pixel, cell: (col, row) => pixel(col * 9 - 5, row * 17 - 16) };
}

test.each([
  ['that says its size', sixel()],
  ['that does not', sixel('')],
])('a sixel %s is drawn at the cursor, and text goes on below it', async (_name, image) => {
  const terminal = await showing(`\nab${image}\nafter`);
  expect(await terminal.screen()).toMatchObject({
    screen: '\nab\n\n\nafter',
    images: [{ row: 2, col: 3, rows: 3, cols: 4 }],
  });
  const { pixel } = await pictureOf(terminal);
  expect([pixel(18, 17), pixel(53, 52), pixel(54, 52), pixel(53, 53)]).toEqual([RED, RED, EMPTY, EMPTY]);
});

test('an image scrolls, and gives way to text and erasing', async () => {
  const terminal = await showing(`${sixel()}\n\n\x1b[1;2H \x1b[2;3H\x1b[K`, { cols: 10, rows: 4 });
  const { cell } = await pictureOf(terminal, { scrollback: 1 });
  expect([cell(2, 1), cell(1, 2), cell(2, 2), cell(2, 3), cell(3, 3)]).toEqual([RED, RED, EMPTY, RED, EMPTY]);
  const brief = () => gateway.text('/v2/terminal/screen', { session: terminal.session });
  expect(await brief()).toContain('terminal: image in rows 1 to 2, which format=png shows\n');
  expect(await brief()).not.toContain('image');
  expect(await (await showing(`${sixel()}\x1b[2J`)).screen()).not.toHaveProperty('images');
});

test('iTerm2 images take the size that they ask for, whole or in parts', async () => {
  const base64 = bluePng(18, 17).toString('base64');
  const parts = ['MultipartFile=inline=1', ...base64.match(/.{1,30}/g).map((part) => `FilePart=${part}`), 'FileEnd'];
  const terminal = await showing(
    [
      inline('width=4', base64),
      inline('width=50%;height=17px;preserveAspectRatio=0', base64),
      parts.map((part) => `\x1b]1337;${part}\x07`).join(''),
      `\x1b]1337;File=name=YQ==:${base64}\x07`,
    ].join('\n'),
  );
  expect((await terminal.screen()).images).toEqual([
    { row: 1, col: 1, rows: 2, cols: 4 },
    { row: 3, col: 1, rows: 1, cols: 10 },
    { row: 4, col: 1, rows: 1, cols: 2 },
  ]);
  const { cell } = await pictureOf(terminal);
  expect([cell(4, 2), cell(5, 2), cell(10, 3), cell(2, 4), cell(1, 5)]).toEqual([BLUE, EMPTY, BLUE, BLUE, EMPTY]);
});

test("an image's lines are not skipped as a flood's are, and only a picture's screen has its bytes", async () => {
  const base64 = Buffer.concat([bluePng(9, 17), Buffer.alloc(400_000, 'padding')]).toString('base64');
  const output = Buffer.from(inline('', base64.replace(/.{76}/g, '$&\r\n')));
  const emulator = new Emulator({ cols: 20, rows: 5 }, 200);
  emulator.write(output.subarray(0, 1));
  for (let at = 1; at < output.length; at += 4096) emulator.write(output.subarray(at, at + 4096));
  expect((await emulator.screen(NO_MASK)).images).toEqual([{ id: 1, row: 1, col: 1, rows: 1, cols: 1 }]);
  const { images } = JSON.parse(JSON.stringify(await emulator.screenWithScrollback(NO_MASK, 0, true)));
  expect(images[0].content.base64 === base64).toBe(true);
});

test('an image that is too large is ignored, and a damaged one is a grey box', async () => {
  const huge = bluePng(9, 17);
  for (const at of [16, 20]) huge.writeUInt32BE(60_000, at);
  const ignored = [
    sixel('"1;1;99999;99999'),
    '\x1bPq!2000000000~\x1b\\',
    inline('', huge.toString('base64')),
    inline('', Buffer.concat([bluePng(9, 17), Buffer.alloc(7e6)]).toString('base64')),
    inline('', 'bm90IGFuIGltYWdl'),
  ];
  const terminal = await showing(`${ignored.join('')}${inline('', bluePng(9, 17).toString('base64', 0, 36))}end`);
  expect(await terminal.shows('end')).toMatchObject({ screen: ' end', images: [{ row: 1, col: 1, cols: 1 }] });
  expect((await pictureOf(terminal)).cell(1, 1)).toBe(GREY);
});

test('each style of underline looks different, and may have a colour of its own', async () => {
  const styles = [1, 2, 3, 4, 5].map((style) => `\x1b[4:${style};58:2::255:0:0m  \x1b[m\n`);
  const terminal = await showing(`${styles.join('')}\x1b[38;2;0;0;255;4:2;58:5:1m\x1b[59m  `);
  const { pixel } = await pictureOf(terminal);
  const marks = (row, y) => Array.from({ length: 9 }, (_, x) => (pixel(x, row * 17 + y) === RED ? '#' : ' ')).join('');
  expect([0, 1, 2, 3, 4].map((row) => [14, 15, 16].map((y) => marks(row, y)))).toEqual([
    ['         ', '#########', '         '],
    ['#########', '         ', '#########'],
    ['##    ## ', '  #  #  #', '   ##    '],
    ['         ', '# # # # #', '         '],
    ['         ', '######   ', '         '],
  ]);
  expect(pixel(3, 5 * 17 + 14)).toBe(BLUE);
  expect(await terminal.text('screen', { format: 'html' })).toContain('text-decoration:underline wavy #ff0000');
});

test('after `npm run remove-png`, terminals work, and a request for a picture says what is missing', async () => {
  // A copy of the install, whose packages are links, so that removing one leaves the real one alone.
  const copy = scratch();
  for (const name of ['dist', 'scripts', 'package.json'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  const inside = (folder) => readdirSync(join(ROOT, folder)).map((name) => join(folder, name));
  for (const path of inside('node_modules').flatMap((path) => (path.includes('@') ? inside(path) : path))) {
    mkdirSync(join(copy, path, '..'), { recursive: true });
    if (path.endsWith('@napi-rs/canvas')) cpSync(join(ROOT, path), join(copy, path), { recursive: true });
    else symlinkSync(join(ROOT, path), join(copy, path));
  }
  expect(await launch([process.execPath, join(copy, 'scripts/remove-png.js')]).closed).toBe(0);

  const own = Object.assign(new GatewayProcess(scratch()), { cli: join(copy, 'dist/cli/main.js') });
  onTestFinished(() => own.dispose());
  const terminal = await showing(`hello\n${sixel()}`, undefined, await own.start());
  expect(await terminal.screen()).toMatchObject({ screen: 'hello', state: 'waiting_for_input' });
  expect(await terminal.text('screen', { format: 'svg' })).toContain('>hello</text>');
  writeFileSync(join(own.folder, 'blue.png'), bluePng(9, 9));
  for (const response of [
    await terminal.get('screen', { format: 'png' }),
    await own.get('/v2/file/read', { session: terminal.session, path: join(own.folder, 'blue.png') }),
  ])
    expect(await response.text()).toMatch(/png_unavailable[\s\S]*npm install --include=optional/);
});
