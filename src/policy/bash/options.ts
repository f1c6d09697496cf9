import type { Word } from './word.js';

export interface Options {
  /** In order, with clusters taken apart: `-rf` gives `-r` and `-f`. */
  given: [option: string, value: Word | undefined][];
  operands: Word[];
  has(...options: string[]): boolean;
  value(...options: string[]): Word | undefined;
}

interface Dialect {
  /** Options may follow operands. */
  anywhere?: boolean;
  /** A long option may be cut short. */
  abbreviated?: boolean;
  /** Short options whose value, if there is one, is glued on. */
  optional?: string;
  /** Options after which all the rest are operands. */
  last?: string[];
}

/** Reads arguments as getopt does. `valued` lists the options that take a value, with spaces between them. */
export function parseOptions(args: Word[], valued: string, dialect: Dialect = {}): Options {
  const list = ` ${valued} `;
  const given: Options['given'] = [];
  const operands: Word[] = [];
  let at = 0;
  for (let word = args[at]; word; word = args[++at]) {
    const { text } = word;
    if (dialect.last?.includes(given.at(-1)?.[0] ?? '')) break;
    if (text === '--') {
      at++;
      break;
    }
    if (!text.startsWith('-') || text === '-') {
      if (!dialect.anywhere) break;
      operands.push(word);
    } else if (text.startsWith('--')) {
      const equals = text.indexOf('=');
      const option = longOption(equals === -1 ? text : text.slice(0, equals), list, dialect);
      if (equals !== -1) given.push([option, { ...word, text: text.slice(equals + 1) }]);
      else given.push([option, list.includes(` ${option} `) ? args[++at] : undefined]);
    } else {
      for (let letter = 1; letter < text.length; letter++) {
        const option = `-${text[letter]}`;
        const needsValue = list.includes(` ${option} `);
        if (!needsValue && !dialect.optional?.includes(option)) {
          given.push([option, undefined]);
          continue;
        }
        const glued = text.slice(letter + 1);
        if (glued) given.push([option, { ...word, text: glued }]);
        else given.push([option, needsValue ? args[++at] : undefined]);
        break;
      }
    }
  }
  return {
    given,
    operands: operands.concat(args.slice(at)),
    has: (...options) => given.some(([option]) => options.includes(option)),
    value: (...options) => given.findLast(([option]) => options.includes(option))?.[1],
  };
}

function longOption(name: string, list: string, { abbreviated }: Dialect): string {
  const start = abbreviated && !list.includes(` ${name} `) ? list.indexOf(` ${name}`) : -1;
  return start === -1 ? name : list.slice(start + 1, list.indexOf(' ', start + 1));
}
