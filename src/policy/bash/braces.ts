// Enough for any list that is typed, and too little for `{a,b}{a,b}…` to take time.
const MAX_WORDS = 256;
const MAX_CHARS = 1024;

const SEQUENCE = /^(?:(-?\d+)\.\.(-?\d+)|([a-zA-Z])\.\.([a-zA-Z]))(?:\.\.(-?\d+))?$/;

/** Expands `{a,b}` and `{1..3}` in text whose quoted characters have backslashes. Gives `undefined` if it is too much. */
export function expandBraces(text: string): string[] | undefined {
  if (text.length > MAX_CHARS) return undefined;
  const done: string[] = [];
  const pending = [text];
  for (let next = pending.pop(), steps = 0; next !== undefined; next = pending.pop()) {
    const group = firstGroup(next);
    if (!group) done.push(next);
    else for (const choice of group.choices.reverse()) pending.push(group.before + choice + group.after);
    if (done.length + pending.length > MAX_WORDS || ++steps > 2 * MAX_WORDS) return undefined;
  }
  return done;
}

/** The outermost, leftmost pair of braces that offers a choice. */
function firstGroup(text: string): { before: string; choices: string[]; after: string } | undefined {
  const open: number[][] = [];
  let best: { start: number; end: number; choices: string[] } | undefined;
  for (let at = 0; at < text.length && !(best && open.length === 0); at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === '{') open.push([at]);
    else if (text[at] === ',') open.at(-1)?.push(at);
    else if (text[at] === '}') {
      const marks = open.pop() ?? [];
      const [start] = marks;
      if (start === undefined || (best && best.start < start)) continue;
      const parts = marks.map((mark, index) => text.slice(mark + 1, marks[index + 1] ?? at));
      const choices = parts.length > 1 ? parts : sequence(parts[0] ?? '');
      if (choices) best = { start, end: at, choices };
    }
  }
  return best && { before: text.slice(0, best.start), choices: best.choices, after: text.slice(best.end + 1) };
}

function sequence(text: string): string[] | undefined {
  const match = SEQUENCE.exec(text);
  if (!match) return undefined;
  const [, low, high, firstLetter, lastLetter, stride] = match;
  const from = firstLetter?.charCodeAt(0) ?? Number(low);
  const to = lastLetter?.charCodeAt(0) ?? Number(high);
  const step = (Math.abs(Number(stride)) || 1) * (to < from ? -1 : 1);
  const length = Math.min(Math.floor((to - from) / step) + 1, MAX_WORDS + 1) || MAX_WORDS + 1;
  const width = /^0\d/.test(low ?? '') ? (low?.length ?? 0) : 0;
  const values = Array.from({ length }, (_, index) => from + index * step);
  return values.map((value) => (firstLetter ? `\\${String.fromCharCode(value)}` : String(value).padStart(width, '0')));
}
