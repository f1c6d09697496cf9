import { shellWord } from '../../../base/shell-words.js';
import type { Profile } from '../profile-files.js';
import type { PromptMarker } from '../prompt-markers.js';

/** Where an entry puts a command's output and result. */
export interface OutputSink {
  readonly over: boolean;
  readonly stopping: boolean;
  readonly bytes: number;
  append(bytes: Buffer): void;
  /** Takes back all after the first `bytes`. */
  cut(bytes: number): void;
  finish(exitCode: number | null): void;
}

/** One way to type a command into a program, and to tell its output from the echo and the prompts. */
export interface Entry {
  /** Resolves when the command, or its first line, has been entered. */
  begin(sink: OutputSink): Promise<void>;
  /** Sees it through, where the program does not report its end. */
  follow?(sink: OutputSink): Promise<void>;
  receive(part: Buffer | PromptMarker, sink: OutputSink): void;
  /** Whether the prompt that the program waits at is one that this entry is about to answer. */
  readonly typing: boolean;
  /** Set while a REPL asks for the rest of the command, with the input that gives it up if that is not ctrl+c. */
  readonly unfinished?: { abandon: string | undefined } | undefined;
}

/** The command as one line, if the profile has a way to write it so. */
export function asOneLine(command: string, { multiline: { template, when } }: Profile): string | undefined {
  return !template || (when && !when.test(command)) ? undefined : fill(template, command);
}

export function fill(template: string, command: string): string {
  const escaped = command
    .replace(/[\\']/g, '\\$&')
    .replaceAll('\n', '\\n')
    .replaceAll('\t', '\\t')
    .replaceAll('!', '\\041');
  const forms = { json: JSON.stringify(command), bash: `$'${escaped}'`, word: shellWord(command), url: asUrl(command) };
  return template.replace(/\{(json|bash|word|url)\}/g, (_, form: keyof typeof forms) => forms[form]);
}

/** Leaves no character that a line editor could complete, pair or expand. */
function asUrl(command: string): string {
  return Buffer.from(command)
    .toString('latin1')
    .replace(/[^\w.,:=/+-]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
}

/** The last of some output. */
export class Tail {
  bytes: Buffer = Buffer.alloc(0);

  add(chunk: Buffer): void {
    this.bytes = Buffer.concat([this.bytes, chunk.subarray(-Tail.LIMIT)]).subarray(-Tail.LIMIT);
  }

  // Far more than a prompt or a syntax error, and little enough to copy for each chunk of a flood.
  static readonly LIMIT = 16 * 1024;
}
