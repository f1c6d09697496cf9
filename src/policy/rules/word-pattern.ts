import picomatch from 'picomatch';
import { UNKNOWN, type Word } from '../bash/word.js';
import type { Match } from './rule.js';

// A glob with several stars can take long over a long word, so such a word counts as unknown.
const MAX_GLOB_CHARS = 1024;

const WILDCARD = /[*?[\]{}]/;
const UNCERTAIN = /[*?[\]\uffff]/;

export interface WordPattern {
  text: string;
  match(word: Word): Match;
}

/** A word or a glob from a rule. A word is no path, so `*` matches slashes and leading dots too. */
export function wordPattern(text: string): WordPattern {
  const glob = WILDCARD.test(text) ? picomatch.makeRe(asName(text), { dot: true, flags: 's' }) : undefined;
  const [start, end] = fixedEnds(text, WILDCARD);
  return {
    text,
    match(word) {
      if (text === '*' || word.text === text) return 'yes';
      const tooLong = glob && word.text.length > MAX_GLOB_CHARS;
      const unknown = word.text.includes(UNKNOWN);
      if (word.splits) return 'maybe';
      if (!tooLong && glob?.test(asName(word.text))) return 'yes';
      if (!unknown && !word.glob && !tooLong) return 'no';
      const [wordStart, wordEnd] = fixedEnds(word.text, UNCERTAIN);
      const startFits = start.startsWith(wordStart) || (glob && wordStart.startsWith(start));
      const endFits = end.endsWith(wordEnd) || (glob && wordEnd.endsWith(end));
      return startFits && endFits ? 'maybe' : 'no';
    },
  };
}

function asName(text: string): string {
  return `_${text.replaceAll('/', '\ufffe')}`;
}

function fixedEnds(text: string, variable: RegExp): [start: string, end: string] {
  const pieces = text.split(variable);
  return [pieces[0] ?? '', pieces.at(-1) ?? ''];
}
