/** `word` as bash reads it back, quoted only where it has to be. */
export function shellWord(word: string): string {
  return /^[\w./:@%+,-][\w./:@%+,=-]*$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** Splits at blanks, with quotes and backslashes as in a shell, and expands nothing. Gives `undefined` for an open quote. */
export function splitWords(text: string): string[] | undefined {
  const part = /(\s+)|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\]+|\\$)/sy;
  const words: string[] = [];
  let word: string | undefined;
  while (part.lastIndex < text.length) {
    const match = part.exec(text);
    if (!match) return undefined;
    const [, blank, single, double, escaped, plain] = match;
    if (blank && word !== undefined) words.push(word);
    word = blank ? undefined : (word ?? '') + (single ?? double?.replace(/\\(["\\$`])/g, '$1') ?? escaped ?? plain);
  }
  return word === undefined ? words : [...words, word];
}
