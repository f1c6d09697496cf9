import type { Launch } from './effects.js';
import { plainWord, UNKNOWN, type Word } from './word.js';

interface FindAction {
  /** The command of an `-exec`. A `-delete` has none. */
  argv: Word[] | undefined;
  inFoundFolder: boolean;
  /** No test before it narrows down what it gets. */
  takesAll: boolean;
}

const EXECUTES = /^-(?:exec|ok)(?:dir)?$/;
const NO_TEST = /^(?:-(?:depth|d|xdev|mount|follow|noleaf|print0?|ls|true|a|and|ignore_readdir_race)|[()])$/;
const TAKES_PATTERN = /^-(?:i?(?:name|path|wholename|regex|lname)|printf)$/;

export function parseFind(args: Word[]): { roots: Word[]; actions: FindAction[] } {
  const textAt = (index: number) => args[index]?.text ?? '';
  let at = 0;
  while (/^-(?:[HLPEXsx-]|O\d)$/.test(textAt(at))) at++;
  const start = at;
  while (at < args.length && !/^(?:-|[(!]$)/.test(textAt(at))) at++;
  const roots = at > start ? args.slice(start, at) : [plainWord('.')];

  const actions: FindAction[] = [];
  const shallow = args.some(({ text }) => text === '-maxdepth');
  let takesAll = true;
  let onlyFolders = false;
  for (; at < args.length; at++) {
    const text = textAt(at);
    if (EXECUTES.test(text)) {
      const first = ++at;
      while (at < args.length && textAt(at) !== ';' && !(textAt(at) === '+' && textAt(at - 1) === '{}')) at++;
      actions.push({ argv: args.slice(first, at), inFoundFolder: text.endsWith('dir'), takesAll });
      takesAll = false;
    } else if (text === '-delete') {
      // It cannot delete a folder that holds anything.
      actions.push({ argv: undefined, inFoundFolder: false, takesAll: takesAll && !onlyFolders });
    } else if (text === '-type') {
      const type = textAt(++at);
      onlyFolders = type === 'd';
      takesAll &&= onlyFolders || (type === 'f' && !shallow);
    } else if (TAKES_PATTERN.test(text)) {
      if (textAt(++at) !== '*' && text !== '-printf') takesAll = false;
    } else if (text === '-mindepth' || text === '-maxdepth') at++;
    else if (!NO_TEST.test(text)) takesAll = false;
  }
  return { roots, actions };
}

export function find(args: Word[]): Launch[] {
  return parseFind(args).actions.flatMap(({ argv, inFoundFolder }) => {
    // What is found starts with its folder, so it is never an option.
    const filled = argv?.map((word) => ({ ...word, text: word.text.replaceAll('{}', `./${UNKNOWN}`) }));
    return filled ? [{ argv: filled, cwd: inFoundFolder ? UNKNOWN : undefined }] : [];
  });
}
