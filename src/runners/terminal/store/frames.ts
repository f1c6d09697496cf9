import { statSync } from 'node:fs';
import type { Size } from '../../../hosts/pty/pty.js';
import { readChunks } from '../../../output/raw-output.js';
import type { TerminalFolder } from './terminal-folder.js';

export type Frame = { ms: number } & ({ output: Buffer } | { size: Size });

interface Timing {
  ms: number;
  offset: number;
  size: Size | undefined;
}

/** Puts a terminal's output, given as `chunks` from `start.offset` on, in order with its times and resizes. */
export async function* readFrames(
  folder: TerminalFolder,
  chunks: AsyncIterable<Buffer>,
  start = { offset: 0, timing_offset: 0 },
): AsyncGenerator<Frame> {
  const timings = readTimings(folder.timingPath, start.timing_offset);
  try {
    let next = (await timings.next()).value;
    let position = start.offset;
    let ms = 0;
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; ) {
        for (; next && next.offset <= position; next = (await timings.next()).value) {
          ms = next.ms;
          if (next.size) yield { ms, size: next.size };
        }
        const output = chunk.subarray(at, next ? at + next.offset - position : undefined);
        yield { ms, output };
        at += output.length;
        position += output.length;
      }
    }
    for (; next && next.offset <= position; next = (await timings.next()).value) {
      if (next.size) yield { ms: next.ms, size: next.size };
    }
  } finally {
    await timings.return(undefined);
  }
}

/** A line that a crash cut short is passed over. */
async function* readTimings(path: string, from: number): AsyncGenerator<Timing, undefined> {
  let rest = '';
  for await (const chunk of readChunks(
    { path, start: 0, bytes: statSync(path, { throwIfNoEntry: false })?.size ?? 0 },
    from,
  )) {
    const lines = (rest + chunk.toString('latin1')).split('\n');
    rest = lines.pop() ?? '';
    for (const line of lines) {
      const [, ms, offset, cols, rows] = /^(\d+) (\d+)(?: (\d{1,3})x(\d{1,3}))?$/.exec(line) ?? [];
      const size = cols ? { cols: Number(cols), rows: Number(rows) } : undefined;
      if (ms) yield { ms: Number(ms), offset: Number(offset), size };
    }
  }
  return undefined;
}
