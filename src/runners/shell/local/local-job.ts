import { nextEvent } from '../../../base/emitter.js';
import type { Host } from '../../../hosts/host.js';
import { endProcessTree } from '../../../hosts/process-tree.js';
import type { TicketFile } from '../../../store/tickets/ticket-file.js';
import type { JobLabel } from '../job-file.js';
import { LATE_OUTPUT_MS, OutputEnd } from '../output-end.js';
import type { Collected, JobStatus, ShellJob } from '../shell.js';
import type { Keeper } from './keeper.js';

// A relay costs two forks and an exec, more than most commands. So the gateway empties the pipe itself after a short
// command, and hands over to a relay when a command fills the pipe or is still running at the second of these times.
const LOOK_AFTER_MS = 20;
const RELAY_AFTER_MS = 100;
// Half of what a Linux pipe holds; all of what a new one on macOS does.
const BUSY_PIPE_BYTES = process.platform === 'linux' ? 32_768 : 16_384;
const FLOOD_BYTES = 16 * 1024 * 1024;

const PACE_EVERY_MS = 1000;

const buffer = Buffer.allocUnsafe(65_536);

/** A job in a local shell. */
export class LocalJob implements ShellJob {
  #relayed: boolean;
  #lostBytes = false;
  #yielding = false;
  #timer: NodeJS.Timeout | undefined;
  #changedEarly: boolean;
  #onChange = () => {
    this.#changedEarly = true;
  };
  readonly #stopListening: () => void;

  constructor(
    private readonly host: Host,
    private readonly keeper: Keeper,
    readonly label: JobLabel,
    private readonly file: TicketFile,
    private readonly maxBytes: number,
  ) {
    // The keeper of an adopted shell started a relay when its gateway went.
    this.#relayed = keeper.adopted;
    this.#changedEarly = keeper.lost.aborted;
    this.#stopListening = keeper.changed.on(() => this.#onChange());
  }

  start(onChange: () => void): void {
    this.#onChange = onChange;
    this.keeper.tellWorker('r');
    if (!this.#relayed) {
      this.#timer = setTimeout(() => {
        this.#timer = setTimeout(() => this.#relay(), RELAY_AFTER_MS - LOOK_AFTER_MS);
        this.flushOutput(false);
      }, LOOK_AFTER_MS);
    }
    // A shell that failed while it was getting ready has said so already.
    if (this.#changedEarly) onChange();
  }

  poll(): JobStatus {
    // Read first: a shell that has gone has written its last status before.
    const { gone: shellGone, adopted, folder } = this.keeper;
    const overLimit = this.#relayed && this.file.outputBytes() > this.maxBytes;
    return { worker: folder.readStatus(this.label.job), shellGone, adopted, overLimit };
  }

  flushOutput(follow: boolean): void {
    if (this.#relayed || (!follow && this.#drain().bytes < BUSY_PIPE_BYTES)) return;
    this.#relay();
    this.#setYielding(!follow);
  }

  async kill(signal: NodeJS.Signals): Promise<void> {
    const status = this.keeper.folder.readStatus(this.label.job);
    // Only while its supervisor lives is that id sure to be the worker's still.
    const worker = status?.phase === 'running' && !this.keeper.gone ? status.pid : undefined;
    await endProcessTree(this.host, { tags: [this.label.tag], worker }, signal);
  }

  async collect(): Promise<Collected> {
    const { folder, adopted } = this.keeper;
    const reportedAt = adopted ? folder.statusWrittenAt() : undefined;
    const pipeFree = await this.#finishOutput().finally(() => this.dispose());
    return {
      pipeFree,
      sawAll: !this.#relayed && !this.#lostBytes,
      reportedAt,
      shellGone: this.keeper.gone,
      keeperClosed: () => folder.keeperHasClosed(),
      dump: () => folder.readDump(this.label.job),
    };
  }

  forget(): void {
    this.keeper.folder.forgetCommand();
  }

  dispose(): void {
    clearTimeout(this.#timer);
    this.#stopListening();
  }

  /** Has the keeper copy the output from now on, so that it no longer depends on the gateway. */
  #relay(): void {
    if (this.#relayed) return;
    this.#relayed = true;
    clearTimeout(this.#timer);
    try {
      this.file.restore();
    } catch {
      // Without a ticket no relay starts, which ends as a gap.
    }
    this.keeper.tell('relay');
    // A command gives way to other work for as long as it floods its ticket.
    let before = 0;
    this.#timer = setInterval(() => {
      const bytes = this.file.outputBytes();
      this.#setYielding(bytes - before > FLOOD_BYTES);
      before = bytes;
    }, PACE_EVERY_MS);
  }

  #setYielding(yielding: boolean): void {
    if (yielding !== this.#yielding) this.keeper.tell(yielding ? 'yield' : 'unyield');
    this.#yielding = yielding;
  }

  /** Tells whether the pipe is free again. */
  async #finishOutput(): Promise<boolean> {
    if (!this.#relayed && this.#drain().ended) return true;
    if (!this.#relayed && this.keeper.gone) return this.#markGap();
    this.#relay();
    clearTimeout(this.#timer);
    this.keeper.tell('release');
    this.#setYielding(false);
    for (const end = new OutputEnd(this.file.outputBytes()); ; ) {
      const relay = this.keeper.folder.readRelay(this.label.job);
      if (!relay && this.keeper.gone) return this.#markGap();
      const copier =
        relay?.phase === 'copying' && end.waitedMs >= LATE_OUTPUT_MS && (await this.host.findProcess(relay.pid));
      const verdict = end.check(relay, copier ? (copier.asleep ? 'asleep' : 'busy') : 'gone', this.file.outputBytes());
      if (verdict) return verdict === 'gap' ? this.#markGap() : relay?.phase === 'ended';
      await nextEvent(this.keeper.changed, Math.max(5, LATE_OUTPUT_MS - end.waitedMs));
    }
  }

  #drain(): { bytes: number; ended: boolean } {
    let bytes = 0;
    try {
      // Set for as long as bytes are only in memory, so that a crash at that moment is not silent.
      this.file.setGap(true);
      let count = this.keeper.readOutput(buffer);
      for (; count; count = this.keeper.readOutput(buffer)) {
        bytes += count;
        this.file.appendOutput(buffer.subarray(0, count));
        if (bytes > 4 * buffer.length) break;
      }
      this.file.setGap(this.#lostBytes);
      return { bytes, ended: count === 0 };
    } catch {
      // Most likely a full disk. The gap stays noted, and a relay deals with the rest.
      this.#lostBytes = true;
      return { bytes, ended: false };
    }
  }

  #markGap(): false {
    this.#lostBytes = true;
    this.file.setGap(true);
    return false;
  }
}
