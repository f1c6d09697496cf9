import { encodePaste, INTERRUPT } from '../input/keyboard.js';
import type { LiveTerminal } from '../live-terminal.js';
import type { PromptMarker } from '../prompt-markers.js';
import { asOneLine, type Entry, fill, type OutputSink, Tail } from './entry.js';

// How long the line editor may take to show a command before Enter follows anyway.
export const ECHO_MS = 5000;
const ENTER = Buffer.from('\r');
/** Shells turn bracketed paste off when they have taken a line. */
const LINE_TAKEN = '\x1b[?2004l';

/** For a shell that sends prompt markers at the start and end of each command's output. */
export class ShellEntry implements Entry {
  typing = true;
  #phase: 'echo' | 'output' | 'after' = 'echo';
  /** What came between Enter and the command's start. */
  readonly #early = new Tail();
  #started = false;
  readonly #typed: Buffer;

  /** Throws if the command cannot be typed whole. */
  constructor(
    private readonly terminal: LiveTerminal,
    command: string,
  ) {
    const [profile] = terminal.prompts.profiles;
    const special = /[\n\t]/.test(command) && profile;
    const pasted = command.includes('\n') && profile?.multiline.pasted;
    const { encoded, encoded_when } = profile?.input ?? {};
    if (encoded && (encoded_when?.test(command) ?? true)) this.#typed = Buffer.from(fill(encoded, command));
    else if (terminal.emulator.modes.bracketedPaste)
      this.#typed = encodePaste(Buffer.from(pasted ? fill(pasted, command) : command), true);
    else this.#typed = Buffer.from((special && asOneLine(command, profile)) || command);
    terminal.keyboard.checkLines(this.#typed);
  }

  async begin(sink: OutputSink): Promise<void> {
    const { keyboard } = this.terminal;
    await keyboard.write(this.#typed);
    await keyboard.catchUp(ECHO_MS);
    this.typing = false;
    if (!sink.stopping) await keyboard.write(ENTER);
  }

  receive(part: Buffer | PromptMarker, sink: OutputSink): void {
    if (this.typing) return;
    if (Buffer.isBuffer(part)) {
      if (this.#phase === 'output') sink.append(part);
      else if (this.#phase === 'echo') this.#early.add(part);
    } else if (part.kind === 'output_start') {
      this.#phase = 'output';
      this.#started = true;
    } else if (part.kind === 'output_end') this.#phase = 'after';
    else if (part.kind === 'finished') sink.finish(this.#started ? part.exitCode : this.#refusal(sink, part.exitCode));
  }

  /** Nothing ran: the line was given up, had a syntax error, or was a comment, which leaves an old exit code. */
  #refusal(sink: OutputSink, exitCode: number | null): number | null {
    if (this.terminal.keyboard.lastByte === INTERRUPT) return 130;
    const { bytes } = this.#early;
    const taken = bytes.lastIndexOf(LINE_TAKEN);
    const rest = taken < 0 ? bytes.subarray(bytes.indexOf('\n') + 1) : bytes.subarray(taken + LINE_TAKEN.length);
    const said = rest.subarray(
      Math.max(
        0,
        rest.findIndex((byte) => byte !== 0x0a && byte !== 0x0d),
      ),
    );
    if (!said.includes('\n') || !said.toString().trim()) return 0;
    sink.append(said);
    return exitCode || 1;
  }
}
