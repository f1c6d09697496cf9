import { CleanText, type TextOptions } from '../../output/clean-text.js';
import type { RawOutput } from '../../output/raw-output.js';

// Of a larger output, only this much of its end is searched.
const SEARCHED_BYTES = 32 * 1024 * 1024;
const SHOWN_CHARS = 8 * 1024;
// Of a long line, this much is shown on each side of its first hit.
const AROUND_CHARS = 100;

/** The lines of some output that have `search` in any letter case. It is empty if there are none. */
export async function searchHits(
  output: RawOutput,
  search: string,
  options: Pick<TextOptions, 'mask' | 'growing'>,
): Promise<string> {
  const pattern = new RegExp(search.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), 'iu');
  const source = new CleanText(output, { ...options, grep: (text) => pattern.test(text) });
  let shown = '';
  for await (const text of source.texts(Math.max(0, output.bytes - SEARCHED_BYTES))) {
    for (const line of text.split('\n')) {
      const hit = pattern.exec(line);
      if (hit && shown.length >= SHOWN_CHARS) return `${shown}[More lines match.]\n`;
      if (hit) shown += `${around(line, hit.index, hit.index + hit[0].length)}\n`;
    }
  }
  return shown;
}

function around(line: string, start: number, end: number): string {
  const [from, to] = [Math.max(0, start - AROUND_CHARS), end + AROUND_CHARS];
  const part = line.slice(from, to).replace(/^\p{Surrogate}|\p{Surrogate}$/gu, '');
  return `${from > 0 ? '…' : ''}${part}${to < line.length ? '…' : ''}`;
}
