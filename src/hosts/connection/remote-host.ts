import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { onAbort, sharedController } from '../../base/abort.js';
import { shuttingDown } from '../../base/errors.js';
import { ifPresent } from '../../base/files.js';
import type { ProcessInfo } from '../../base/process-table.js';
import { parseStat } from '../../base/process-table.js';
import { shellWord } from '../../base/shell-words.js';
import type { Host, OwnBash, StagedTerminal, TerminalFiles } from '../host.js';
import type { HostFiles } from '../host-files.js';
import type { Origin } from '../place.js';
import type { PtyCommand, TerminalScript } from '../pty/pty.js';
import type { Connection } from './connection.js';
import { NO_ACCOUNT } from './connection.js';
import { splitFields } from './frames.js';
import { remoteFiles } from './remote-files.js';

const ENTER_TERMINAL = ['inherited', 'enter-terminal']
  .map((name) => readFileSync(new URL(`scripts/${name}.sh`, import.meta.url), 'utf8'))
  .join('');

const IDLE_MS = 60_000;
// Far more than a machine runs. A frame has room for millions, which would fill the gateway's memory.
const MAX_PROCESSES = 100_000;
// While work waits for a connection, it is tried again after these pauses.
const RETRY_MS = { first: 500, longest: 15_000 };

/** A host that is reached through a connection, which is opened when it is needed and again when it has dropped. */
export abstract class RemoteHost implements Host {
  readonly files: HostFiles = remoteFiles(
    () => this.connection(),
    () => this.account,
  );
  /** Why the connection last dropped or could not be opened, until it is back. */
  trouble: Error | undefined;
  /** Takes the unasked reports about a shell, by its folder. */
  readonly followers = new Map<string, (body: Buffer) => void>();
  protected readonly staysOpen: boolean = false;
  protected account = NO_ACCOUNT;
  #current: Connection | undefined;
  #opening: Promise<Connection> | undefined;
  #retrying: Promise<Connection> | undefined;
  readonly #scripts = new WeakMap<Connection, Promise<unknown>>();
  readonly #stop = sharedController();
  readonly #idling = setInterval(() => this.#closeIfIdle(), IDLE_MS / 2).unref();

  abstract readonly name: string | null;
  abstract readonly origin: Origin;
  abstract readonly workDir: string;
  /** Added to the environment that the far end gives. */
  abstract readonly shellEnvironment: Record<string, string>;
  /** Whether the process ids that the far end reports are the ones that `signal` takes. */
  abstract readonly trustsIds: boolean;
  abstract ownBash(folder: string): Promise<OwnBash>;
  protected abstract readonly userShell: string;
  protected abstract connect(): Promise<Connection>;
  /** How to run bash on `launcher`, a file at the far end. */
  protected abstract ptyCommand(launcher: string, connection: Connection): Promise<Omit<PtyCommand, 'dispose'>>;

  get connected(): boolean {
    return this.#current !== undefined && !this.#current.failure;
  }

  get connecting(): boolean {
    return this.#opening !== undefined;
  }

  /** Aborted when the gateway lets go of this host. */
  get closed(): AbortSignal {
    return this.#stop.signal;
  }

  connection(): Promise<Connection> {
    if (this.#current && !this.#current.failure) return Promise.resolve(this.#current);
    if (this.closed.aborted) return Promise.reject(shuttingDown());
    this.#opening ??= this.#open().finally(() => {
      this.#opening = undefined;
    });
    return this.#opening;
  }

  /** The connection, for starting a shell or a terminal. */
  connectionForWork(): Promise<Connection> {
    return this.connection();
  }

  /** Tries until there is a connection. It fails only when the host is closed. */
  whenConnected(): Promise<Connection> {
    this.#retrying ??= this.#retry().finally(() => {
      this.#retrying = undefined;
    });
    return this.#retrying;
  }

  async reach(): Promise<void> {
    await this.connection();
  }

  async canEnter(directory: string): Promise<boolean> {
    const ask = async (connection: Connection) => (await connection.call('can_enter', [directory])).length > 0;
    const [warm, began] = [this.connected, performance.now()];
    // This is the first request of a command, so it is what finds that an idle connection has just been cut.
    return ask(await this.connection()).catch(async (error) => {
      if (!warm || performance.now() - began > 1000) throw error;
      return ask(await this.connection());
    });
  }

  async listProcesses(): Promise<ProcessInfo[]> {
    const { fields } = splitFields(await (await this.connection()).call('processes'), 2 * MAX_PROCESSES);
    return fields.flatMap((stat, at) => {
      const info = at % 2 === 0 && parseStat(stat);
      return info && info.group !== 0 ? { ...info, tag: fields[at + 1] || undefined } : [];
    });
  }

  async findProcess(pid: number): Promise<ProcessInfo | undefined> {
    return parseStat(String(await (await this.connection()).call('process', [pid])));
  }

  signal(pid: number, signal: NodeJS.Signals): void {
    if (Math.abs(pid) > 1) this.#current?.tell('signal', signal.slice('SIG'.length), pid);
  }

  async stageTerminal({ scripts, statePath }: TerminalFiles): Promise<StagedTerminal> {
    const connection = await this.connection();
    if (!this.#scripts.has(connection)) this.#scripts.set(connection, stageFolder(connection, scripts, 'scripts'));
    const state = `state.${randomBytes(6).toString('hex')}`;
    await Promise.all([
      this.#scripts.get(connection),
      stage(connection, state, ifPresent(() => readFileSync(statePath)) ?? ''),
    ]);
    const { folder } = connection.account;
    const dispose = () => connection.tell('unstage', state);
    return { scripts: `${folder}/scripts`, statePath: `${folder}/${state}`, userShell: this.userShell, dispose };
  }

  /** The arguments go through a file, since ssh hands its command line to a login shell, whose quoting is unknown. */
  async terminalCommand({ script, args }: TerminalScript): Promise<PtyCommand> {
    const connection = await this.connectionForWork();
    const name = `terminal.${randomBytes(6).toString('hex')}`;
    const command = ['bash', '--norc', script, ...args].map(shellWord).join(' ');
    await stage(connection, name, `${ENTER_TERMINAL}exec "\${__sg_with_builtins[@]}" ${command}\n`);
    const start = await this.ptyCommand(`${connection.account.folder}/${name}`, connection);
    const release = connection.hold();
    const dispose = () => {
      connection.tell('unstage', name);
      release();
    };
    return { ...start, dispose };
  }

  async close(): Promise<void> {
    this.#stop.abort();
    clearInterval(this.#idling);
    await this.#opening?.catch(() => {});
    await this.#current?.close();
  }

  async #open(): Promise<Connection> {
    try {
      const connection = await this.connect();
      onAbort(connection.closed, () => {
        if (this.#current === connection) this.trouble = connection.failure;
      });
      connection.reports.on((body) => this.followers.get(body.toString('utf8', 0, body.indexOf(0)))?.(body));
      [this.#current, this.account, this.trouble] = [connection, connection.account, undefined];
      return connection;
    } catch (error) {
      this.trouble = error as Error;
      throw error;
    }
  }

  async #retry(): Promise<Connection> {
    for (let pause = RETRY_MS.first; ; pause = Math.min(pause * 1.5, RETRY_MS.longest)) {
      const connection = await this.connection().catch(() => undefined);
      if (connection) return connection;
      await sleep(pause, undefined, { signal: this.closed });
    }
  }

  #closeIfIdle(): void {
    const connection = this.#current;
    if (this.staysOpen || !connection || connection.failure || connection.inUse) return;
    if (performance.now() - connection.usedAt < IDLE_MS) return;
    this.#current = undefined;
    void connection.close();
  }
}

function stage(connection: Connection, name: string, content: string | Buffer): Promise<unknown> {
  const bytes = Buffer.from(content);
  return connection.call('stage', [name, bytes.length], [bytes]);
}

function stageFolder(connection: Connection, from: string, to: string): Promise<unknown> {
  const paths = readdirSync(from, { recursive: true, encoding: 'utf8' });
  const files = paths.filter((path) => statSync(join(from, path)).isFile());
  return Promise.all(files.map((path) => stage(connection, `${to}/${path}`, readFileSync(join(from, path)))));
}
