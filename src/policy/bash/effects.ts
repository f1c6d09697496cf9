import type { Word } from './word.js';

export interface Invocation {
  kind: 'command';
  /** Without its folder. */
  name: string;
  args: Word[];
  cwd: string;
  /** It only steers the shell or starts another command that is reported too, so an allow-list need not name it. */
  incidental: boolean;
}

/** Something that a command line would do. Paths and words hold `UNKNOWN` where only running it would tell. */
export type Effect =
  | Invocation
  | { kind: 'write'; path: string }
  | { kind: 'fork-bomb' }
  | { kind: 'unknown'; rule: 'unknown-command' | 'unparsed'; reason: string };

/** What a wrapper starts: a program, or a script for a shell. */
export type Launch = ({ argv: Word[] } | { script: string; parameters?: Word[] | undefined }) & {
  /** Relative to the wrapper's own. */
  cwd?: string | undefined;
  /** Replaces the wrapper's own input. */
  stdin?: string | undefined;
  /** It runs in the shell itself, so its `cd` and its assignments last. */
  inPlace?: boolean;
};

/** Gives what a program would start, from its arguments and its input. */
export type Wrapper = (args: Word[], stdin: string | undefined) => Launch[];
