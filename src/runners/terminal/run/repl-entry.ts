import { Cleaner } from '../../../output/cleaner.js';
import { NO_MASK } from '../../../output/mask.js';
import type { LiveTerminal } from '../live-terminal.js';
import type { Profile } from '../profile-files.js';
import type { PromptMarker } from '../prompt-markers.js';
import { watch } from '../watch.js';
import { type Entry, type OutputSink, Tail } from './entry.js';
import { planTyping } from './repl-typing.js';
import { ECHO_MS } from './shell-entry.js';

/** A prompt in the output, by its distances from the output's end. */
interface Prompt {
  /** `outer` is that of the REPL whose command had started this one. */
  kind: 'main' | 'continuation' | 'outer';
  from: number;
  to: number;
}

/** For a program that is known only by its prompt. Each line is typed when the prompt for it has come. */
export class ReplEntry implements Entry {
  readonly #lines: string[];
  readonly #enterKey: Buffer;
  readonly #echoEnd: Buffer;
  /** The mode in which the program shows its own prompt. What it runs, such as Lua's `io.read`, mostly has the other. */
  readonly #canonical: boolean;
  #phase: 'typing' | 'echo' | 'output' = 'typing';
  #tail = new Tail();
  #finish: string | undefined;
  /** What may be the first bytes of the echo's end. */
  #echo: Buffer = Buffer.alloc(0);
  /** The keyboard's count after the last line. */
  #sent = 0;
  readonly #outer: Profile[];
  readonly #hadRun: boolean;

  /** Throws if the command cannot be typed whole. */
  constructor(
    private readonly terminal: LiveTerminal,
    private readonly profile: Profile,
    command: string,
  ) {
    const { lines, enter, echoEnd } = planTyping(command, profile, terminal.emulator.modes.bracketedPaste);
    this.#lines = lines;
    this.#enterKey = Buffer.from(enter);
    this.#echoEnd = Buffer.from(echoEnd);
    this.#hadRun = terminal.prompts.resumed.ever;
    this.#outer = terminal.prompts.busy;
    this.#canonical = terminal.pty.modes().canonical;
    this.#finish = profile.multiline.finish;
    terminal.keyboard.checkLines(Buffer.from(this.#lines.join('\n')));
  }

  get typing(): boolean {
    return this.#phase === 'typing' || this.#promptToAnswer() !== undefined;
  }

  get unfinished(): Entry['unfinished'] {
    const { resume } = this.profile;
    if (resume && this.terminal.prompts.resumed.now) return { abandon: resume.interrupt };
    const asks = this.#phase === 'output' && findPrompt(this.#tail.bytes, this.profile)?.kind === 'continuation';
    return asks && this.terminal.observe().reading ? { abandon: this.profile.multiline.abandon } : undefined;
  }

  begin(sink: OutputSink): Promise<void> {
    this.terminal.prompts.noteCommand(this.profile, sink);
    return this.#enter(this.#lines.shift() ?? '', sink);
  }

  async follow(sink: OutputSink): Promise<void> {
    const { terminal } = this;
    while (!sink.over && !terminal.over) {
      let prompt: Prompt | undefined;
      await watch(terminal, Number.POSITIVE_INFINITY, () => {
        if (sink.stopping) this.#dropLines();
        if (terminal.prompts.resumed.now) this.#checkResumed(sink);
        // Looking at the output first spares a poll of the processes while there is no prompt in it.
        const reading = this.#promptToAnswer() && terminal.observe().reading;
        prompt = reading && this.#promptToAnswer();
        if (prompt) this.#remove(prompt, sink);
        return sink.over || prompt !== undefined;
      });
      if (!prompt) return;
      terminal.prompts.resumed.now = false;
      if (prompt.kind === 'outer') return sink.finish(null);
      const line = this.#nextLine(prompt);
      const unindent = prompt.kind === 'continuation' ? this.profile.input.unindent : '';
      if (line !== undefined) await terminal.withLock(() => this.#enter(unindent + line, sink));
      else {
        terminal.prompts.sawPrompt(this.profile);
        sink.finish(null);
      }
    }
  }

  receive(part: Buffer | PromptMarker, sink: OutputSink): void {
    if (!Buffer.isBuffer(part)) {
      // The shell that had started this program is back.
      if (part.kind === 'finished') sink.finish(null);
      return;
    }
    if (this.#phase === 'typing') return;
    const output = this.#phase === 'echo' ? this.#afterEcho(part) : part;
    if (!output) return;
    this.#phase = 'output';
    this.#tail.add(output);
    sink.append(output);
  }

  #afterEcho(part: Buffer): Buffer | undefined {
    const end = this.#echoEnd;
    const bytes = Buffer.concat([this.#echo, part]);
    const at = bytes.indexOf(end);
    this.#echo = at < 0 ? bytes.subarray(-end.length) : Buffer.alloc(0);
    return at < 0 ? undefined : bytes.subarray(at + end.length);
  }

  async #enter(line: string, sink: OutputSink): Promise<void> {
    const { keyboard, prompts } = this.terminal;
    await keyboard.write(Buffer.from(line));
    await keyboard.catchUp(ECHO_MS);
    this.#tail = new Tail();
    this.#phase = 'echo';
    if (this.profile.resume?.commands.test(line)) prompts.resumed = { ever: true, now: true };
    this.#sent = keyboard.sent + this.#enterKey.length;
    if (!sink.stopping) await keyboard.write(this.#enterKey);
  }

  #nextLine({ kind }: Prompt): string | undefined {
    // At a debugger's main prompt, an empty line would repeat the last command.
    const next = kind === 'main' ? this.#lines.findIndex((line) => line.trim() !== '') : 0;
    this.#lines.splice(0, next < 0 ? this.#lines.length : next);
    if (kind === 'main' || this.#lines.length > 0) return this.#lines.shift();
    const finish = this.#finish;
    this.#finish = undefined;
    return finish;
  }

  /** A debugger that has refused to run its program, or was told to suspend it, shows the same prompt as while it runs. */
  #checkResumed(sink: OutputSink): void {
    const { prompts, keyboard } = this.terminal;
    if (this.profile.resume?.refused.test(this.#tail.bytes.toString()))
      prompts.resumed = { ever: this.#hadRun, now: false };
    else if (sink.stopping && keyboard.sent > this.#sent) prompts.resumed.now = false;
  }

  #dropLines(): void {
    this.#lines.length = 0;
    this.#finish = undefined;
  }

  /** A continuation prompt for which no line is left is the caller's to answer. */
  #promptToAnswer(): Prompt | undefined {
    if (this.#phase !== 'output') return undefined;
    const outer = this.#outer.map((each) => findPrompt(this.#tail.bytes, each)).find((each) => each?.kind === 'main');
    if (outer) return { ...outer, kind: 'outer' };
    if (this.terminal.pty.modes().canonical !== this.#canonical) return undefined;
    const prompt = findPrompt(this.#tail.bytes, this.profile);
    return prompt?.kind === 'main' || this.#lines.length > 0 || this.#finish !== undefined ? prompt : undefined;
  }

  #remove({ from, to }: Prompt, sink: OutputSink): void {
    const { bytes } = this.#tail;
    sink.cut(sink.bytes - from);
    sink.append(bytes.subarray(bytes.length - to));
    this.#phase = 'typing';
  }
}

function findPrompt(output: Buffer, { prompt, continuation, prompt_bytes }: Profile): Prompt | undefined {
  const exact = prompt_bytes ? output.lastIndexOf(prompt_bytes) : -1;
  if (prompt_bytes && exact >= 0) {
    return { kind: 'main', from: output.length - exact, to: output.length - exact - Buffer.byteLength(prompt_bytes) };
  }
  const line = output.subarray(output.lastIndexOf('\n') + 1);
  const cleaner = new Cleaner(0, NO_MASK);
  cleaner.write(line);
  const { text, offsetOf } = cleaner.peek();
  const continued = continuation?.exec(text);
  const match = continued ?? prompt?.exec(text);
  if (!match) return undefined;
  return {
    kind: continued ? 'continuation' : 'main',
    from: line.length - (match.index && offsetOf(match.index)),
    to: 0,
  };
}
