import { joinWords, UNKNOWN, type Word } from './word.js';

// A format is repeated for its arguments, so the product of the two is bounded.
const MAX_PRINTF_WORK = 1_000_000;

/** What a command would send down a pipe, so that `echo … | sh` can be judged. */
export function printedBy(name: string, args: Word[], stdin: string | undefined): string {
  if (args.some(({ glob }) => glob)) return UNKNOWN;
  if (name === 'tee' || (name === 'cat' && args.every(({ text }) => text === '-'))) return stdin ?? UNKNOWN;
  if (name === 'printf') return printf(args.map(({ text }) => text));
  if (name !== 'echo') return UNKNOWN;
  const start = args.findIndex(({ text }) => !/^-[neE]+$/.test(text));
  const text = start === -1 ? '' : joinWords(args.slice(start));
  // Whether `echo` reads backslashes depends on the shell, unless it is told to.
  if (joinWords(args.slice(0, start)).includes('e')) return `${unescaped(text)}\n`;
  return text.includes('\\') ? `${text}\n${UNKNOWN}` : `${text}\n`;
}

function printf(args: string[]): string {
  const [format = '', ...values] = args[0] === '--' ? args.slice(1) : args;
  if (format.length * values.length > MAX_PRINTF_WORK) return UNKNOWN;
  let printed = '';
  let used = 0;
  do {
    printed += unescaped(format).replace(/%(.?)/gs, (_, kind: string) => {
      if (kind === '%') return '%';
      const value = values[used++] ?? '';
      return kind === 's' ? value : UNKNOWN;
    });
  } while (used > 0 && used < values.length);
  return printed;
}

function unescaped(text: string): string {
  const known: Record<string, string> = { n: '\n', t: '\t', '\\': '\\' };
  return text.replace(/\\(.)/gs, (_, letter: string) => known[letter] ?? UNKNOWN);
}
