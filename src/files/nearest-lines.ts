const CONTEXT = 2;
const MAX_SHOWN_LINES = 30;
const MAX_SHOWN_CHARS = 300;
// Comparing letters is slow, so in a large file only lines near its start can be found that way.
const MAX_COMPARED_LINES = 100_000;

/** Says which lines of `text` are most like `wanted`, for an error's hint. */
export function describeNearest(text: string, wanted: string): string {
  if (!text) return 'The file is empty.';
  const lines = text.replace(/\n$/, '').split('\n');
  const sought = wanted
    .replace(/\n$/, '')
    .split('\n')
    .map((line) => line.trim());
  const start = Math.max(0, byEqualLines(lines, sought) ?? byLetters(lines, sought));
  const from = Math.max(0, start - CONTEXT);
  const shown = lines.slice(from, from + Math.min(sought.length + 2 * CONTEXT, MAX_SHOWN_LINES));
  return `The nearest lines:\n\n${shown.map((line, at) => numbered(from + at + 1, line)).join('\n')}`;
}

/** The lines in which these positions are. They must be in order. */
export function describePlaces(text: string, positions: number[]): string {
  let [line, start] = [1, 0];
  return positions
    .map((position) => {
      for (let end = text.indexOf('\n', start); end >= 0 && end < position; end = text.indexOf('\n', start))
        [line, start] = [line + 1, end + 1];
      return numbered(line, text.slice(start, start + 2 * MAX_SHOWN_CHARS).split('\n', 1)[0] ?? '');
    })
    .join('\n');
}

function numbered(number: number, line: string): string {
  // Cut at a blank where there is one, so that no secret is left in part, where it could not be masked.
  const shown =
    line.length > MAX_SHOWN_CHARS ? `${line.slice(0, MAX_SHOWN_CHARS).replace(/(?<=\W)[\w+/=-]{1,256}$/, '')}…` : line;
  return `${String(number).padStart(6)}| ${shown.replaceAll('\r', '␍')}`;
}

/** Each line that is there, but for its indentation, votes for the start that it implies. */
function byEqualLines(lines: string[], sought: string[]): number | undefined {
  const places = new Map(
    sought
      .map((line, at) => [line, at] as const)
      .filter(([line]) => line.length > 3)
      .reverse(),
  );
  const votes = new Map<number, number>();
  let best: { start: number; votes: number } | undefined;
  for (const [index, line] of lines.entries()) {
    const at = places.get(line.trim());
    if (at === undefined) continue;
    const count = (votes.get(index - at) ?? 0) + line.trim().length;
    votes.set(index - at, count);
    if (count > (best?.votes ?? 0)) best = { start: index - at, votes: count };
  }
  return best?.start;
}

function byLetters(lines: string[], sought: string[]): number {
  const longest = sought.reduce((a, b) => (b.length > a.length ? b : a));
  const pairs = pairsOf(longest);
  let best = { index: 0, score: 0 };
  for (const [index, line] of lines.slice(0, MAX_COMPARED_LINES).entries()) {
    const own = pairsOf(line.trim());
    let shared = 0;
    for (const pair of own) if (pairs.has(pair)) shared++;
    const score = shared / (pairs.size + own.size / 4 + 1);
    if (score > best.score) best = { index, score };
  }
  return best.index - sought.indexOf(longest);
}

function pairsOf(line: string): Set<number> {
  const text = line.slice(0, MAX_SHOWN_CHARS).toLowerCase();
  const pairs = new Set<number>();
  for (let at = 1; at < text.length; at++) pairs.add(text.charCodeAt(at - 1) * 8191 + text.charCodeAt(at));
  return pairs;
}
