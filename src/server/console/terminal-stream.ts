import { setTimeout as sleep } from 'node:timers/promises';
import { terminalType, terminalWatch } from '../../operations/console/terminal.js';
import { findAmongEscapes, withoutEscapes } from '../../output/escaped-text.js';
import { createMask } from '../../output/mask.js';
import type { RawOutput } from '../../output/raw-output.js';
import { readLatin1, readMaskedChunks, withoutSecretStart } from '../../output/raw-output.js';
import { merged, starOut } from '../../output/secrets/ranges.js';
import { watchFile } from '../../output/wait-for-output.js';
import { describeEnd } from '../../runners/terminal/terminal-errors.js';
import type { TerminalTarget } from '../../work/terminal-access.js';
import { getTerminal } from '../../work/terminal-access.js';
import type { Channel } from './channel.js';
import { pump } from './pump.js';

const REST_MS = 2;
// A viewer says when it has drawn what it was sent, and gets no more than this ahead.
const WINDOW_BYTES = 512 * 1024;
// A viewer that is further behind skips to the present screen. Inline images up to this size are not skipped.
const MAX_BEHIND_BYTES = 4 * 1024 * 1024;
// Masking is the gateway's work, which a flood must not take from other requests.
const BYTES_PER_MS = 4096;
const AFTER_SKIP_MS = 100;
// A latecomer gets this much output from its start, which unlike a screen includes images.
const REPLAYED_BYTES = 1024 * 1024;
// Less of a secret's start tells nothing, and would be starred out all over a screen.
const TELLING_CHARS = 6;

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: escape sequences are made of them.
/** What a viewer's terminal says by itself. The holder's emulator has answered already. */
const ANSWERS = /\x1b(?:\[(?:[?>=]?[\d;]*(?:[cRnt]|\$y)|\?[\d;]+[uS]|[IO])|[\]P_][^\x07\x1b]+(?:\x07|\x1b\\))/g;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: as above.

/** Shows a live terminal to one viewer. Output is read from its file, at the viewer's pace, so the program never waits. */
export async function serveTerminal(channel: Channel, query: Record<string, unknown>): Promise<void> {
  const { context } = channel;
  const target = { session: query.session, terminal: query.terminal } as TerminalTarget;
  const admitted = channel.ask(terminalWatch, { ...target });
  const type = keyboard(channel, target);
  let unconfirmed = 0;
  let update = () => {};
  channel.onMessage((message) => {
    if (Buffer.isBuffer(message)) return type(message);
    if (typeof message.secret === 'string') return type(Buffer.from(`${message.secret}\r`), String(message.prompt));
    unconfirmed = Math.max(0, unconfirmed - (Number(message.drawn) || 0));
    update();
  });
  await admitted;
  const { folder, live } = getTerminal(context, target);
  const finish = async () => {
    await channel.send({ type: 'ended', message: describeEnd(folder) });
    channel.end();
  };
  if (!live) return finish();

  const { mask } = context;
  const send = (bytes: Buffer) => {
    unconfirmed += bytes.length;
    return channel.send(bytes);
  };
  let [offset, resizes] = [0, -1];
  const start = async () => {
    resizes = live.resizes;
    const picture = await live.call('picture', { replayedBytes: REPLAYED_BYTES });
    if (!picture) return;
    offset = picture.offset;
    const screen = picture.screen && masked(picture.screen, { ...folder.output, bytes: offset }, channel);
    void channel.send({ type: 'reset', cols: picture.cols, rows: picture.rows });
    if (screen) await send(screen).then(() => sleep(AFTER_SKIP_MS));
  };
  update = pump(channel, REST_MS, async () => {
    if (unconfirmed >= WINDOW_BYTES) return;
    live.touch();
    if (resizes !== live.resizes || folder.output.bytes - offset > MAX_BEHIND_BYTES) await start();
    const { over } = live;
    const output = over ? folder.output : withoutSecretStart(folder.output, mask);
    const end = Math.min(output.bytes, offset + WINDOW_BYTES / 4);
    const from = offset;
    for await (const chunk of readMaskedChunks(output, from, end, mask)) await send(chunk);
    offset = Math.max(offset, end);
    if (end - from > BYTES_PER_MS) await sleep((end - from) / BYTES_PER_MS);
    if (offset < output.bytes) update();
    else if (over) await finish();
  });
  channel.onClose(live.changed.on(() => update()));
  channel.onClose(watchFile(folder.outputPath, () => update()));
  update();
}

/** `text` draws the screen as it was after `output`. */
function masked(text: string, output: RawOutput, { context }: Channel): Buffer {
  const { mask } = context;
  // The screen already has the start of a secret whose rest is still to come.
  const held = readLatin1(output, withoutSecretStart(output, mask).bytes, output.bytes);
  const start = withoutEscapes(Buffer.from(held, 'latin1').toString());
  const masks = start.length < TELLING_CHARS ? [mask] : [mask, createMask({ values: [start], shapes: false })];
  return Buffer.from(starOut(text, merged(masks.flatMap((each) => findAmongEscapes(text, each)))));
}

/** Gives the function that types, in order. What is typed goes to the program, and is not kept. */
function keyboard(channel: Channel, target: TerminalTarget): (bytes: Buffer, prompt?: string) => void {
  let continues = false;
  let last = Promise.resolve();
  return (bytes, prompt) => {
    const text = Buffer.from(bytes.toString('latin1').replace(ANSWERS, ''), 'latin1');
    if (text.length === 0) return;
    const type = async () => {
      // Only the first keys get an audit line, since one for each would show how long a password is.
      await channel.ask(
        terminalType,
        { ...target, ...(prompt !== undefined && { prompt }) },
        { upload: { chunks: [text] }, continues },
      );
      continues = true;
    };
    last = last.then(() => channel.attempt(type));
  };
}
