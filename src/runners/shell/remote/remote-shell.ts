import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { GatewayError, quoted } from '../../../base/errors.js';
import type { Connection } from '../../../hosts/connection/connection.js';
import type { RemoteHost } from '../../../hosts/connection/remote-host.js';
import { endProcessTree } from '../../../hosts/process-tree.js';
import type { Dump } from '../../../store/sessions/snapshot.js';
import { FIRST_LINE } from '../../../store/tickets/ticket-format.js';
import { type Job, type JobLabel, jobHead, jobScript, type WorkerStatus } from '../job-file.js';
import type { Capture, Shell } from '../shell.js';
import { Collector, type CollectorParts } from './collector.js';
import { type ShellRecord, writeShellRecord } from './shell-record.js';

const SCRIPTS = ['keeper', 'worker'].map((name) => readFileSync(new URL(`../scripts/${name}.sh`, import.meta.url)));
const equipped = new WeakSet<Connection>();

/** A shell in a sandbox or on another machine. When its connection drops, it acts as a local one does when the gateway stops. */
export class RemoteShell implements Shell {
  holds: Shell['holds'] = 'blank';
  onChange: () => void = () => {};
  readonly changedSincePrepare = false;
  #record: ShellRecord | undefined;
  #collector: Collector | undefined;
  #prepared: (() => Promise<unknown>) | undefined;
  #jobs = 0;
  #nextHead = Buffer.alloc(0);
  /** The far end could not take the job. */
  #refused = false;
  #closed = false;
  readonly #release: () => void;

  private constructor(
    readonly host: RemoteHost,
    private readonly folder: string,
    private readonly recordPath: string,
    private readonly connection: Connection | undefined,
  ) {
    this.#release = connection?.hold(() => this.onChange()) ?? (() => {});
  }

  static async start(host: RemoteHost, records: string): Promise<Shell> {
    const connection = await host.connection();
    if (!equipped.has(connection)) {
      const environment = Object.entries(host.shellEnvironment).map(([name, value]) => `${name}=${value}`);
      connection.call('equip', [...SCRIPTS.map(({ length }) => length), ...environment], SCRIPTS).catch(() => {});
      equipped.add(connection);
    }
    const folder = await connection.call('start').catch((error: Error) => {
      if (error instanceof GatewayError) throw error;
      const hint = 'It needs bash and coreutils there, and room in TMPDIR or /tmp.';
      throw new GatewayError('shell_failed', `A shell could not be started: ${quoted(error.message)}`, hint);
    });
    return new RemoteShell(host, String(folder), join(records, `${randomBytes(8).toString('hex')}.json`), connection);
  }

  /** Follows the last job of a shell that an earlier gateway started. */
  static adopt(host: RemoteHost, recordPath: string, record: ShellRecord): RemoteShell {
    const shell = new RemoteShell(host, record.folder, recordPath, undefined);
    shell.#record = record;
    return shell;
  }

  get adopted(): boolean {
    return !this.connection || this.connection.failure !== undefined;
  }

  get gone(): boolean {
    if (this.#closed || this.#refused) return true;
    const final = this.#collector?.final;
    return this.#collector ? final !== undefined && (this.adopted || final.gone !== undefined) : this.adopted;
  }

  get unreachable(): string | undefined {
    if (!this.host.connected) return this.host.trouble?.message ?? 'The connection is being made again';
    return (
      this.#collector?.problem ?? (this.adopted && !this.#collector?.latest ? 'Its host is being asked' : undefined)
    );
  }

  usable(): boolean {
    return !this.adopted;
  }

  prepare(given: Omit<JobLabel, 'job'>, job: Job): void {
    const { folder } = this;
    const label = { job: this.#jobs + 1, ...given };
    this.#save({ version: 1, origin: this.host.origin, folder, label, owed: false });
    const files = {
      stdin: `${folder}/stdin`,
      state: job.state && `${folder}/state.sh`,
      output: `${folder}/spool`,
      outputStart: FIRST_LINE.whole.length,
    };
    const { head, body } = jobScript(label, job, files);
    this.#prepared = async () => {
      this.#jobs = label.job;
      this.#nextHead = Buffer.from(jobHead(label.job + 1, job.maxOutputBytes, files));
      // Sent each time, since the worker may be a new one that the gateway has not heard of.
      const state = Buffer.from(job.state?.snapshot.script ?? '', 'latin1');
      const parts = [Buffer.from(head + body), state, job.stdin];
      const sizes = parts.map((part) => part?.length ?? -1);
      return this.connection?.call(
        'run',
        [folder, label.job, ...sizes],
        [...parts.flatMap((part) => part ?? []), Buffer.from('.')],
      );
    };
  }

  capture(ticket: CollectorParts['ticket'], maxBytes: number): Capture {
    const { host, folder } = this;
    const onConnect = (connection: Connection) => this.#catchUp(connection);
    const job = this.#record?.label.job ?? 0;
    const parts = { host, folder, job, ticket, maxBytes, onConnect, onChange: () => this.onChange() };
    this.#collector = new Collector(parts, this.adopted);
    return this.#collector;
  }

  run(): void {
    this.#prepared?.().catch(() => {
      // If the connection dropped, the job may have arrived, and the next connection finds out.
      if (this.adopted) return;
      this.#refused = true;
      this.#collector?.stopTimers();
      this.onChange();
    });
    this.#prepared = undefined;
  }

  renew(): void {
    if (this.#prepared) this.#forgetRecord();
    this.#prepared = undefined;
    this.connection?.tell('renew', this.folder);
    this.holds = 'blank';
  }

  /** A command has not ended until its output is in the ticket. */
  status(): WorkerStatus | undefined {
    const status = this.#collector?.latest?.status;
    return this.#collector?.final?.status ?? (status && { ...status, phase: 'running' });
  }

  statusWrittenAt(): number | undefined {
    return this.#collector?.final?.statusWrittenAt;
  }

  dump(): Dump | undefined {
    return this.#collector?.final?.dump();
  }

  keeperHasClosed(): boolean {
    return this.#refused || this.#collector?.final?.gone === 'closed';
  }

  async endCommand(tagPrefix: string, signal: NodeJS.Signals): Promise<void> {
    try {
      if (this.host.trustsIds && this.host.trouble) throw this.host.trouble;
      await this.#collector?.refresh();
      const { status, gone } = this.#collector?.latest ?? {};
      const worker = this.host.trustsIds && status?.phase === 'running' && !gone ? status.pid : undefined;
      const { found } = await endProcessTree(this.host, { tagPrefix, worker }, signal);
      // Where there is no /proc, the worker's process group is all there is to go by.
      if (found === 0 && worker) this.host.signal(-worker, 'SIGKILL');
      await this.#collector?.refresh();
    } catch (error) {
      if (!(error instanceof GatewayError) || !this.#record) throw error;
      this.#save({ ...this.#record, owed: true });
    }
  }

  forgetCommand(): void {
    const record = this.#record;
    this.#collector = undefined;
    const forgotten = () => {
      if (this.#record === record) this.#forgetRecord();
    };
    // If the connection drops first, the pool closes this shell, and the record is still there for that.
    this.connection?.call('forget', [this.folder, this.#nextHead.length], [this.#nextHead]).then(forgotten, () => {});
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.onChange = () => {};
    this.#remove()
      .catch(() => {})
      .finally(this.#release);
  }

  detach(): void {
    this.#closed = true;
    this.onChange = () => {};
    this.#collector?.stopTimers();
    this.#release();
  }

  /** If the gateway stops first, the record stays, and the next one does this. */
  async #remove(): Promise<void> {
    const collector = this.#collector;
    if (collector && !collector.exhausted && !this.#refused) {
      this.connection?.tell('leave', this.folder);
      await collector.done;
      if (!collector.exhausted) return;
    }
    // The far end removes an idle shell by itself when its connection ends.
    if (!this.#record) return this.connection?.tell('remove', this.folder);
    while (this.#record) {
      const connection =
        this.connection && !this.connection.failure ? this.connection : await this.host.whenConnected();
      try {
        if (this.#record.owed) await this.#catchUp(connection);
        await connection.call('remove', [this.folder]);
      } catch {
        if (connection.failure) continue;
      }
      this.#forgetRecord();
    }
  }

  async #catchUp(connection: Connection): Promise<void> {
    if (connection !== this.connection) await connection.call('leave', [this.folder]);
    if (!this.#record?.owed) return;
    await endProcessTree(this.host, { tagPrefix: this.#record.label.tag }, 'SIGTERM');
    this.#save({ ...this.#record, owed: false });
  }

  #save(record: ShellRecord): void {
    writeShellRecord(this.recordPath, record);
    this.#record = record;
  }

  #forgetRecord(): void {
    this.#record = undefined;
    rmSync(this.recordPath, { force: true });
  }
}
