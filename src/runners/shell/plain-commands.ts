/**
 * Most commands only start programs: `ls -la`, `git diff | head`, `npm test 2>&1`. They cannot change their shell, so
 * the worker need not save and compare its state afterwards, which takes longer than `echo` does.
 *
 * This accepts a small, safe part of bash. Whatever it does not recognise takes the full path, so a doubt costs a
 * millisecond and never a wrong result.
 */

import { trimEndOf } from '../../base/strings.js';

// The rest of a name passes as ordinary characters. If both could match it, a failure would take exponential time.
const VARIABLE = String.raw`\$(?:\w|\{\w+\}|[$?])`;
const WORD = String.raw`(?:[^\s|&;()<>\\'"$\x60{}#]|\\[^\n]|'[^']*'|"(?:[^"\\$\x60]|\\.|${VARIABLE})*"|${VARIABLE})`;
const TOKEN = new RegExp(String.raw`[ \t]+|(?<separator>&&|\|\||[|;\n])|>&[12]|&?>>?|<(?![<>&])|${WORD}`, 'suy');
const PROGRAM = /[ \t\n]*([\w./][\w./+-]*)(?=[ \t\n|;&]|$)/y;

// Longer commands are rare, and checking them would take longer than it saves.
const MAX_CHARS = 2000;

/**
 * The names that a command runs, if it is nothing but simple commands, pipes, lists and redirections. It is then plain
 * unless one of them is a function, an alias, a keyword or a builtin that has effects, which only the worker knows.
 */
export function namesIfPlain(command: string): string[] | undefined {
  if (command.length > MAX_CHARS) return undefined;
  const text = trimEndOf(command, ' \t\n');
  const names: string[] = [];
  for (let at = 0, expectsName = true; at < text.length; ) {
    const pattern: RegExp = expectsName ? PROGRAM : TOKEN;
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (!match) return undefined;
    if (expectsName) names.push(match[1] as string);
    expectsName = match.groups?.separator !== undefined;
    at = pattern.lastIndex;
  }
  return names.length > 0 ? names : undefined;
}
