import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

export type Pattern = (text: string) => boolean;

/** Compiles a caller's regular expression with RE2, whose time is linear in the text. `^` and `$` match at each line. */
export function compilePattern(source: string): Pattern {
  if (!/[\\^$.|?*+()[\]{}]/.test(source)) return (text) => text.includes(source);
  // Loaded on first use, which keeps it out of the gateway's start.
  const { RE2JS } = require('re2js') as typeof import('re2js');
  const expression = RE2JS.compile(source, RE2JS.MULTILINE);
  return (text) => expression.test(text);
}
