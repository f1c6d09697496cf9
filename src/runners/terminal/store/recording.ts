import { StringDecoder } from 'node:string_decoder';
import { readFrames } from './frames.js';
import type { TerminalFolder } from './terminal-folder.js';

// Small events are joined up to this size, since each write costs a system call.
const BATCH_CHARS = 32_768;

type Event = [seconds: number, kind: 'o' | 'r', data: string];

/** The terminal as asciicast v2. `chunks` is its output from the start, with secrets masked. */
export async function* toAsciicast(folder: TerminalFolder, chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const events = readEvents(folder, chunks);
  try {
    // The first event is the size at the start, unless the disk refused it.
    const first = (await events.next()).value;
    const [width, height] =
      first?.[1] === 'r' ? first[2].split('x').map(Number) : [folder.record.cols, folder.record.rows];
    const timestamp = Math.floor(Date.parse(folder.record.started_at) / 1000);
    const title = `${folder.session.name}/${folder.name}`;
    let batch = line({ version: 2, width, height, timestamp, title, env: { TERM: 'xterm-256color' } });
    if (first?.[1] === 'o') batch += line(first);
    for await (const event of events) {
      batch += line(event);
      if (batch.length < BATCH_CHARS) continue;
      yield Buffer.from(batch);
      batch = '';
    }
    yield Buffer.from(batch);
  } finally {
    await events.return(undefined);
  }
}

async function* readEvents(folder: TerminalFolder, chunks: AsyncIterable<Buffer>): AsyncGenerator<Event, undefined> {
  const decoder = new StringDecoder();
  let [ms, text] = [0, ''];
  for await (const frame of readFrames(folder, chunks)) {
    if (text && ('size' in frame || frame.ms !== ms || text.length >= BATCH_CHARS)) {
      yield [ms / 1000, 'o', text];
      text = '';
    }
    ms = frame.ms;
    if ('size' in frame) yield [ms / 1000, 'r', `${frame.size.cols}x${frame.size.rows}`];
    else text += decoder.write(frame.output);
  }
  text += decoder.end();
  if (text) yield [ms / 1000, 'o', text];
  return undefined;
}

function line(value: unknown): string {
  return `${JSON.stringify(value)}\n`;
}
