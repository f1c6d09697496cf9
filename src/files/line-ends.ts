/** A change to text whose lines end in LF. */
export interface Splice {
  from: number;
  to: number;
  text: string;
}

/**
 * Makes in `original` the changes that were found in `toLf(original)`, in order. Each line keeps its own end, and a new
 * line gets that of the line that it is put into.
 */
export function applySplices(original: string, splices: Splice[]): string {
  const parts: string[] = [];
  let [copied, dropped, nextCr] = [0, 0, original.indexOf('\r\n')];
  const place = (position: number) => {
    for (; nextCr >= 0 && nextCr - dropped < position; nextCr = original.indexOf('\r\n', nextCr + 2)) dropped++;
    return position + dropped;
  };
  const hasCr = nextCr >= 0;
  for (const { from, to, text } of splices) {
    const [start, end] = [place(from), place(to)];
    parts.push(
      original.slice(copied, start),
      hasCr && text.includes('\n') ? withEnds(text, original.slice(start, end), endNear(original, start)) : text,
    );
    copied = end;
  }
  return parts.join('') + original.slice(copied);
}

/** The same for changes that were found in `text` itself. */
export function applyExactly(text: string, splices: Splice[]): string {
  const parts = splices.map(({ from, text: put }, at) => text.slice(splices[at - 1]?.to ?? 0, from) + put);
  return parts.join('') + text.slice(splices.at(-1)?.to);
}

export function endNear(text: string, position: number): string {
  const next = text.indexOf('\n', position);
  return text[(next < 0 ? text.lastIndexOf('\n') : next) - 1] === '\r' ? '\r\n' : '\n';
}

/** A line that the replaced text had too keeps its end. Any other takes the end of the line in its place. */
function withEnds(text: string, replaced: string, usual: string): string {
  const old = replaced
    .split('\n')
    .slice(0, -1)
    .map((line) => ({ line: line.replace(/\r$/, ''), end: line.endsWith('\r') ? '\r\n' : '\n' }));
  const byText = new Map(old.map(({ line, end }) => [line, end]));
  const lines = text.split('\n');
  const last = lines.pop();
  const endOf = (line: string, at: number) =>
    (old[at]?.line === line ? undefined : byText.get(line)) ?? (old[at] ?? old.at(-1))?.end ?? usual;
  return lines.map((line, at) => line + endOf(line, at)).join('') + last;
}
