import { encodePaste } from '../input/keyboard.js';
import type { Profile } from '../profile-files.js';
import { asOneLine } from './entry.js';

export interface ReplTyping {
  /** The keys for each prompt in turn. */
  lines: string[];
  /** What follows each. */
  enter: string;
  /** The last bytes of the echo, after which the output starts. */
  echoEnd: string;
}

/** How to type a command so that the program's line editor neither completes, indents nor pairs any of it. */
export function planTyping(sent: string, profile: Profile, takesPaste: boolean): ReplTyping {
  const { enter, paste, tab, unindent, terminator } = profile.input;
  // On a line of its own, where no comment can hide it.
  const command = terminator && !sent.trimEnd().endsWith(terminator) ? `${sent}\n${terminator}` : sent;
  if (paste && takesPaste)
    return { lines: [encodePaste(Buffer.from(command), true).toString()], enter, echoEnd: paste.echo_end };

  const echoEnd = '\n';
  const oneLine = /[\n\t]/.test(command) ? asOneLine(command, profile) : undefined;
  if (oneLine) return { lines: [oneLine], enter, echoEnd };

  const keys = command.replaceAll('\t', () => tab);
  const { editor } = profile.multiline;
  if (editor && command.includes('\n'))
    return { lines: [`${editor.start}\n${keys}\n`.replaceAll('\n', `\r${unindent}`)], enter: editor.end, echoEnd };
  return { lines: keys.replace(/^\s*\n/, '').split('\n'), enter, echoEnd };
}
