import { splitWords } from '../../base/shell-words.js';
import type { Launch } from './effects.js';
import { parseOptions } from './options.js';
import { ANY_WORDS, joinWords, plainWord, UNKNOWN, type Word } from './word.js';

// Longer input counts as unknown, because each item may start a command that has to be judged.
const MAX_INPUT_CHARS = 1000;

const XARGS_VALUED =
  '-a -d -E -I -J -L -n -P -R -S -s --arg-file --delimiter --max-args --max-procs --max-chars --process-slot-var';
const PARALLEL_VALUED =
  '-a -C -d -E -I -j -L -n -N -P -S -s --arg-file --colsep --delay --delimiter --env --halt --jobs --joblog --load ' +
  '--max-args --max-procs --memfree --results --retries --sshlogin --tagstring --timeout --tmpdir --workdir';

export function xargs(args: Word[], stdin: string | undefined): Launch[] {
  const { operands, has, value } = parseOptions(args, XARGS_VALUED, { abbreviated: true, optional: '-i -e -l' });
  if (operands.length === 0) return [];
  const readable = stdin && stdin.length <= MAX_INPUT_CHARS && !stdin.includes(UNKNOWN);
  const input = readable && !has('-a', '--arg-file', '-d', '--delimiter', '-0', '--null') ? stdin : undefined;

  const replacing = ['-I', '-i', '-J', '--replace'];
  if (!has(...replacing)) {
    const items = (input && splitWords(input)?.map(plainWord)) || [ANY_WORDS];
    return [{ argv: operands.concat(items), stdin: '' }];
  }
  const mark = value(...replacing)?.text || '{}';
  const fits = input && operands.length <= 100 && joinWords(operands).length <= MAX_INPUT_CHARS;
  const lines = fits ? input.trim().split('\n') : [UNKNOWN];
  return lines.map((line) => {
    const item = splitWords(line)?.join(' ') ?? UNKNOWN;
    return { argv: operands.map((word) => ({ ...word, text: word.text.split(mark).join(item) })), stdin: '' };
  });
}

/** GNU parallel gives its command to a shell. Without one, its items are the commands. */
export function parallel(args: Word[], stdin: string | undefined): Launch[] {
  const { operands, value, has } = parseOptions(args, PARALLEL_VALUED);
  if (has('--version', '--help')) return [];
  const split = operands.findIndex(({ text }) => /^::::?\+?$/.test(text));
  const command = split === -1 ? operands : operands.slice(0, split);
  const items = operands[split]?.text === ':::' ? operands.slice(split + 1) : undefined;
  if (command.length === 0) {
    const scripts = items?.map(({ text }) => text) ?? [(split === -1 && stdin) || UNKNOWN];
    return scripts.map((script) => ({ script, stdin: '' }));
  }
  const template = joinWords(command).replaceAll(value('-I')?.text || '{}', '{}');
  const script = template.replace(/\{\d*[./#%]{0,2}\}/g, () => '"$@"');
  return [{ script: script === template ? `${script} "$@"` : script, parameters: items, stdin: '' }];
}
