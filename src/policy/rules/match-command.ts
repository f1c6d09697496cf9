import type { Invocation } from '../bash/effects.js';
import { isKnown, plainWord, UNKNOWN, type Word } from '../bash/word.js';
import type { Action } from '../policy.js';
import type { Match } from './rule.js';
import { fromSubcommand } from './subcommands.js';
import { type WordPattern, wordPattern } from './word-pattern.js';

const SHORT_FLAGS = /^-[a-zA-Z]{1,3}$/;
/** Their long options have one dash, so `-name` holds no `-a`. */
const NO_CLUSTERS = new Set('find java go gcc g++ cc clang ffmpeg openssl terraform tofu'.split(' '));

/** A rule that refuses matches generously, and a rule that allows matches narrowly. */
export function commandMatcher(action: Action, names: string[], args: string[]): (invocation: Invocation) => Match {
  const programs = names.map(wordPattern);
  const patterns = args.map(wordPattern);
  return (invocation) => {
    const name = plainWord(invocation.name);
    if (!programs.some(({ match }) => match(name) === 'yes')) return 'no';
    return (action === 'allow' ? matchStart : matchAnywhere)(patterns, invocation);
  };
}

function matchStart(patterns: WordPattern[], { name, args }: Invocation): Match {
  const starts = (words: Word[]) =>
    patterns.every(({ text, match }, at) => {
      const word = words[at];
      return word && (text === '*' || (isKnown(word) && match(word) === 'yes'));
    });
  if (starts(args)) return 'yes';
  const rest = fromSubcommand(name, args);
  return rest && !mayShift(args, rest) && starts(rest) ? 'yes' : 'no';
}

function matchAnywhere(patterns: WordPattern[], { name, args }: Invocation): Match {
  const isFlags = ({ text }: WordPattern) => SHORT_FLAGS.test(text) && !NO_CLUSTERS.has(name);
  const ordered = patterns.filter((pattern) => !isFlags(pattern));
  const anchors = ordered[0] && ordered[0] === patterns[0] && !ordered[0].text.startsWith('-');
  const rest = anchors ? fromSubcommand(name, args) : undefined;

  const results = patterns
    .filter(isFlags)
    .flatMap(({ text }) => [...text.slice(1)].map((flag) => matchFlag(flag, args)));
  const inOrder = matchInOrder(ordered, rest ?? args, rest !== undefined);
  results.push(inOrder === 'no' && rest && mayShift(args, rest) ? 'maybe' : inOrder);
  if (results.includes('no')) return 'no';
  return results.includes('maybe') ? 'maybe' : 'yes';
}

/** Whether an unquoted expansion among the global options may hold the real subcommand. */
function mayShift(args: Word[], rest: Word[]): boolean {
  return args.slice(0, args.length - rest.length).some(({ splits }) => splits);
}

function matchFlag(letter: string, args: Word[]): Match {
  let result: Match = 'no';
  for (const word of args) {
    if (word.text === '--') break;
    if (/^-[a-zA-Z\d]+/.exec(word.text)?.[0].includes(letter)) return 'yes';
    if (word.splits || word.text === UNKNOWN || (/^-[^-]/.test(word.text) && !isKnown(word))) result = 'maybe';
  }
  return result;
}

function matchInOrder(patterns: WordPattern[], args: Word[], anchored: boolean): Match {
  const fits = (accepts: (match: Match) => boolean) => {
    let next = 0;
    for (const word of args) {
      const pattern = patterns[next];
      if (!pattern) break;
      if (accepts(matchWord(pattern, word))) next = word.splits && pattern.text !== '*' ? patterns.length : next + 1;
      else if (anchored && next === 0) break;
    }
    return next === patterns.length;
  };
  if (fits((match) => match === 'yes')) return 'yes';
  return fits((match) => match !== 'no') ? 'maybe' : 'no';
}

function matchWord({ text, match }: WordPattern, word: Word): Match {
  return text.startsWith('--') && !word.splits && word.text.startsWith(`${text}=`) ? 'yes' : match(word);
}
