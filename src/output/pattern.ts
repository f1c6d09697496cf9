import { RE2JS } from 're2js';

export type Pattern = (text: string) => boolean;

/** Compiles a caller's regular expression with RE2, whose time is linear in the text. `^` and `$` match at each line. */
export function compilePattern(source: string): Pattern {
  if (!/[\\^$.|?*+()[\]{}]/.test(source)) return (text) => text.includes(source);
  const expression = RE2JS.compile(source, RE2JS.MULTILINE);
  return (text) => expression.test(text);
}
