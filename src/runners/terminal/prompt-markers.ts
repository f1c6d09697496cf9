/** What the launcher and the shell integration report. docs/repls.md lists the sequences. */
export type PromptMarker =
  | { kind: 'launch'; found: boolean }
  | { kind: 'output_start' | 'output_end' }
  /** A `recalled` one is the newest in bash's history, which has not grown. It may be a repeat, or an older command. */
  | { kind: 'command'; text: string; recalled: boolean }
  | { kind: 'directory'; path: string }
  | { kind: 'finished'; exitCode: number | null };

const PREFIX = Buffer.from('\x1b]633;');
const BEL = 0x07;
const ESC = 0x1b;
// A directory's name or the start of a command, with every byte escaped.
const MAX_MARKER_BYTES = 16 * 1024;

/**
 * Takes this terminal's own OSC 633 sequences out of its output. They end in a nonce, and are not stored, so neither a
 * file that is printed nor a nested shell can end a ticket or forge its exit code. All other bytes pass unchanged.
 */
export class MarkerReader {
  /** What may be the start of a marker. */
  #held: Buffer | undefined;

  constructor(private readonly nonce: string) {}

  /** The parts may share the chunk's memory. */
  read(chunk: Buffer): (Buffer | PromptMarker)[] {
    const bytes = this.#held ? Buffer.concat([this.#held, chunk]) : chunk;
    const parts: (Buffer | PromptMarker)[] = [];
    let from = 0;
    let end = bytes.length - startOfPrefix(bytes);
    for (let at = bytes.indexOf(PREFIX); at >= 0; at = bytes.indexOf(PREFIX, at + 1)) {
      const body = bytes.subarray(at + PREFIX.length, at + MAX_MARKER_BYTES);
      const length = body.findIndex((byte) => byte < 0x20);
      if (length < 0 && at + MAX_MARKER_BYTES > bytes.length) end = at;
      const marker = body[length] === BEL && this.#parse(body.toString('utf8', 0, length));
      if (!marker) continue;
      parts.push(bytes.subarray(from, at), marker);
      from = at + PREFIX.length + length + 1;
    }
    this.#held = end < bytes.length ? Buffer.from(bytes.subarray(end)) : undefined;
    return [...parts, bytes.subarray(from, end)].filter((part) => !Buffer.isBuffer(part) || part.length > 0);
  }

  /** At the end of the output, what was held is not a marker. */
  rest(): Buffer | undefined {
    return this.#held;
  }

  #parse(body: string): PromptMarker | undefined {
    if (!body.endsWith(`;${this.nonce}`)) return undefined;
    const text = body.slice(0, -this.nonce.length - 1);
    if (text === 'C') return { kind: 'output_start' };
    if (text === 'P;Output=end') return { kind: 'output_end' };
    if (text.startsWith('P;Launch=')) return { kind: 'launch', found: text.endsWith('=found') };
    if (/^D;\d*$/.test(text)) return { kind: 'finished', exitCode: text === 'D;' ? null : Number(text.slice(2)) };
    const command = /^(E;|P;Recalled=)(.*)$/s.exec(text);
    if (command) return { kind: 'command', text: unescapeText(command[2] ?? ''), recalled: command[1] !== 'E;' };
    return text.startsWith('P;Cwd=')
      ? { kind: 'directory', path: unescapeText(text.slice('P;Cwd='.length)) }
      : undefined;
  }
}

/** How many bytes at the end could begin the prefix. */
function startOfPrefix(bytes: Buffer): number {
  const end = bytes.subarray(1 - PREFIX.length);
  const rest = end.subarray(Math.max(0, end.lastIndexOf(ESC)));
  return rest.equals(PREFIX.subarray(0, rest.length)) ? rest.length : 0;
}

function unescapeText(text: string): string {
  return text.replace(/\\x([0-7][0-9a-f])/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}
