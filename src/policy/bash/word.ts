/**
 * Stands in a text for a stretch that is known only at run time. It is a Unicode noncharacter, so it passes through the
 * parser when a word is read again as a script.
 */
export const UNKNOWN = '\uffff';

/** An argument as a program would get it. */
export interface Word {
  text: string;
  /** It has unquoted wildcards, so it stands for file names. */
  glob: boolean;
  /** Its unknown part is unquoted, so it may become any number of words. */
  splits: boolean;
}

export const plainWord = (text: string): Word => ({ text, glob: false, splits: false });

export const ANY_WORDS: Word = { text: UNKNOWN, glob: false, splits: true };

export const isKnown = ({ text }: Word): boolean => !text.includes(UNKNOWN);

export const baseName = ({ text }: Word): string => text.slice(text.lastIndexOf('/') + 1);

/** The script that `eval` or `ssh` makes of its arguments. */
export const joinWords = (words: Word[]): string => words.map(({ text }) => text).join(' ');
