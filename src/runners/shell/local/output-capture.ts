import type { Host } from '../../../hosts/host.js';
import type { TicketFile } from '../../../store/tickets/ticket-file.js';
import { IN_FLIGHT_BYTES, LATE_OUTPUT_MS, RELAY_GIVE_UP_MS } from '../output-end.js';
import type { Capture, Shell } from '../shell.js';
import type { ShellFolder } from './shell-folder.js';

// A relay costs two forks and an exec, more than most commands. So the gateway empties the pipe itself after a short
// command, and hands over to a relay when a command fills the pipe or is still running at the second of these times.
const LOOK_AFTER_MS = 20;
const RELAY_AFTER_MS = 100;
// Half of what a Linux pipe holds; all of what a new one on macOS does.
const BUSY_PIPE_BYTES = process.platform === 'linux' ? 32_768 : 16_384;
const FLOOD_BYTES = 16 * 1024 * 1024;

const buffer = Buffer.allocUnsafe(65_536);

/** A local shell's output pipe, and the keeper that can copy it. */
interface Pipe extends Pick<Shell, 'adopted' | 'gone'> {
  readonly job: number;
  readonly folder: ShellFolder;
  readOutput(buffer: Buffer): number | undefined;
  startRelay(): void;
  releaseRelay(): void;
  setYielding(yielding: boolean): void;
  nextChange(ms: number): Promise<void>;
}

/** Gets one command's output from its pipe into its ticket. */
export class OutputCapture implements Capture {
  #relayed: boolean;
  #lostBytes = false;
  #pacedAt = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly host: Host,
    private readonly shell: Pipe,
    private readonly file: TicketFile,
    private readonly maxBytes: number,
  ) {
    // The keeper of an adopted shell started a relay when its gateway went.
    this.#relayed = shell.adopted;
    if (this.#relayed) return;
    this.#timer = setTimeout(() => {
      this.#timer = setTimeout(() => this.relay(), RELAY_AFTER_MS - LOOK_AFTER_MS);
      this.flush();
    }, LOOK_AFTER_MS);
  }

  get overLimit(): boolean {
    return this.#relayed && this.file.outputBytes() > this.maxBytes;
  }

  get sawAll(): boolean {
    return !this.#relayed && !this.#lostBytes;
  }

  flush(): void {
    if (this.#relayed || this.#drain().bytes < BUSY_PIPE_BYTES) return;
    this.relay();
    this.shell.setYielding(true);
  }

  /** A command gives way to other work for as long as it floods its ticket. */
  pace(): void {
    const bytes = this.file.outputBytes();
    this.shell.setYielding(bytes - this.#pacedAt > FLOOD_BYTES);
    this.#pacedAt = bytes;
  }

  relay(): void {
    this.stopTimers();
    if (!this.#relayed) this.shell.startRelay();
    this.#relayed = true;
  }

  stopTimers(): void {
    clearTimeout(this.#timer);
  }

  async finish(): Promise<boolean> {
    this.stopTimers();
    if (!this.#relayed && this.#drain().ended) return true;
    if (!this.#relayed && this.shell.gone) {
      this.#markGap();
      return false;
    }
    this.relay();
    this.shell.releaseRelay();
    this.shell.setYielding(false);
    return this.#awaitRelay();
  }

  #drain(): { bytes: number; ended: boolean } {
    let bytes = 0;
    try {
      // Set for as long as bytes are only in memory, so that a crash at that moment is not silent.
      this.file.setGap(true);
      let count = this.shell.readOutput(buffer);
      for (; count; count = this.shell.readOutput(buffer)) {
        bytes += count;
        this.file.appendOutput(buffer.subarray(0, count));
        if (bytes > 4 * buffer.length) break;
      }
      this.file.setGap(this.#lostBytes);
      return { bytes, ended: count === 0 };
    } catch {
      // Most likely a full disk. The mark stays, and a relay deals with the rest.
      this.#lostBytes = true;
      return { bytes, ended: false };
    }
  }

  async #awaitRelay(): Promise<boolean> {
    const { folder, job } = this.shell;
    const began = performance.now();
    const sizeAtEnd = this.file.outputBytes();
    for (let waited = 0; waited < RELAY_GIVE_UP_MS; waited = performance.now() - began) {
      const relay = folder.readRelay(job);
      if (relay?.phase === 'ended' || relay?.phase === 'limit') return relay.phase === 'ended';
      if (!relay && this.shell.gone) break;
      if (relay?.phase === 'copying' && waited >= LATE_OUTPUT_MS) {
        const copier = await this.host.findProcess(relay.pid);
        // A background child holds the pipe. A relay that sleeps has written all that came before.
        if (copier?.asleep || this.file.outputBytes() - sizeAtEnd > IN_FLIGHT_BYTES) return false;
        if (!copier && waited >= 5 * LATE_OUTPUT_MS) break;
      }
      await this.shell.nextChange(Math.max(5, LATE_OUTPUT_MS - waited));
    }
    this.#markGap();
    return false;
  }

  #markGap(): void {
    this.#lostBytes = true;
    this.file.setGap(true);
  }
}
