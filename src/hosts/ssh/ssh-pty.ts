import { asText, splitFields } from '../connection/frames.js';
import { LocalPty } from '../pty/local-pty.js';
import type { Activity, PtyView, RemoteProbe, TtyModes } from '../pty/pty.js';

// The far end is probed soon after input or output, and again at intervals while the terminal is polled.
const PROBE_AFTER_MS = 15;
const PROBE_EVERY_MS = 150;

interface Probe {
  /** When it was asked for. */
  at: number;
  pid: number;
  group: number;
  directory: string | undefined;
  modes: TtyModes;
  /** What terminal.sh makes of the processes in the foreground. */
  doing: string;
}

/** A terminal on another machine. The local one only passes it through, so its state is asked for over the connection. */
export class SshPty extends LocalPty {
  #probe: Probe = { at: 0, pid: 0, group: -1, directory: undefined, modes: { canonical: true, echo: true }, doing: '' };
  #probing: Promise<void> | undefined;
  #stirredAt = performance.now();
  #timer: NodeJS.Timeout | undefined;

  constructor(
    command: string[],
    { size, onOutput }: PtyView,
    environment: Record<string, string>,
    private readonly remote: RemoteProbe,
  ) {
    const receive = (bytes: Buffer) => {
      this.#stir();
      onOutput(bytes);
    };
    super(command, { size, onOutput: receive }, environment);
  }

  override get pid(): number {
    return this.#probe.pid;
  }

  override write(bytes: Buffer): number {
    this.#stir();
    return super.write(bytes);
  }

  override modes(): TtyModes {
    return this.#probe.modes;
  }

  override activity(): Activity {
    const { at, modes, doing } = this.#probe;
    if (this.remote.isCut()) return { kind: 'unknown' };
    if (at < this.#stirredAt) return { kind: 'busy' };
    if (performance.now() - at > PROBE_EVERY_MS) void this.refresh();
    if (doing === 'reads' || (doing === 'polls' && !modes.canonical))
      return { kind: 'reading', modes, polls: doing === 'polls', final: false };
    return { kind: doing === 'works' ? 'busy' : 'unknown' };
  }

  override foregroundGroup(): number {
    return this.#probe.group;
  }

  override directory(): string | undefined {
    return this.#probe.directory;
  }

  refresh(): Promise<void> {
    this.#probing ??= this.#ask().finally(() => {
      this.#probing = undefined;
    });
    return this.#probing;
  }

  #stir(): void {
    this.#stirredAt = performance.now();
    if (this.#timer) this.#timer.refresh();
    else this.#timer = setTimeout(() => void this.refresh(), PROBE_AFTER_MS).unref();
  }

  async #ask(): Promise<void> {
    const at = performance.now();
    const answer = await this.remote.ask().catch(() => undefined);
    const [pid, group, doing = '', settings = '', directory] = answer ? splitFields(answer, 5).fields : [];
    const modes = { canonical: !/\s-icanon\s/.test(settings), echo: !/\s-echo\s/.test(settings) };
    this.#probe = {
      at,
      pid: Number(pid) || this.pid,
      group: Number(group) || -1,
      directory: asText(directory) || undefined,
      modes,
      doing,
    };
    if (at < this.#stirredAt) this.#timer?.refresh();
  }
}
