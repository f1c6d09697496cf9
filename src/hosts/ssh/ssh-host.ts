import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { makeFolder } from '../../base/files.js';
import { Semaphore } from '../../base/semaphore.js';
import { shellWord } from '../../base/shell-words.js';
import { turnToStart } from '../../base/start-turn.js';
import { Connection } from '../connection/connection.js';
import { RemoteHost } from '../connection/remote-host.js';
import { startTunnel } from '../connection/tunnel.js';
import type { Environments } from '../environment.js';
import { UNATTENDED } from '../environment.js';
import type { OwnBash } from '../host.js';
import { OWN_BASH } from '../host.js';
import type { Origin } from '../place.js';
import type { PtyCommand } from '../pty/pty.js';
import { explainFailure } from './host-errors.js';
import { type HostSpec, readHostFile } from './saved-hosts.js';
import { pathValue, type SshCommand, sshCommand } from './ssh-command.js';

// A host that takes longer to log in gives up its slot, so that dead ones hold up no others.
const SLOT_MS = 1000;
// A socket's path has at most 104 bytes, of which ssh needs 17 and its own name 13.
const MAX_SOCKET_FOLDER = 70;

export interface SshParts {
  environments: Environments;
  sshConfig: string | undefined;
  /** For ssh's control sockets. */
  sockets: string;
  /** Shared by all hosts, since sshd drops logins past the tenth at once, and many hosts may share a jump host. */
  logins: Semaphore;
}

/** All that another process needs to reach the same host. */
export interface SshRecipe extends Omit<SshParts, 'logins'> {
  spec: HostSpec;
}

/** Another machine. Commands and files share one channel of the gateway's connection; each terminal is one of the holder's. */
export class SshHost extends RemoteHost {
  readonly name: string;
  readonly origin: Origin;
  readonly shellEnvironment = UNATTENDED;
  readonly trustsIds = true;
  readonly #sockets = new WeakMap<Connection, string>();

  constructor(
    private readonly parts: SshParts,
    readonly spec: HostSpec,
  ) {
    super();
    this.name = spec.name;
    this.origin = { host: spec.name };
  }

  static from({ spec, ...parts }: SshRecipe): SshHost {
    return new SshHost({ ...parts, logins: new Semaphore(1) }, spec);
  }

  get recipe(): SshRecipe {
    const { environments, sshConfig, sockets } = this.parts;
    return { environments, sshConfig, sockets, spec: this.spec };
  }

  /** On a channel of its own, since it may take long. */
  async ownBash(folder: string): Promise<OwnBash> {
    const socket = this.#sockets.get(await this.connection()) ?? '';
    const shared = ['-T', '-o', 'ControlMaster=no', '-o', `ControlPath=${pathValue(socket)}`];
    const { words, env } = this.#command('command', shared, OWN_BASH);
    const there = join(this.files.home, '.cache/shellgate/checkpoints', basename(folder));
    return { words, env: { ...this.parts.environments.shell, ...env }, folder: there };
  }

  /** Where a login starts: the home folder, or a container's working directory. */
  get workDir(): string {
    return this.account.directory;
  }

  /** Only these shells report where a command ends, and its exit code. Every host has bash. */
  protected get userShell(): string {
    return /^(\/.*)?\/(bash|zsh|fish)[\d.]*$/.test(this.account.shell) ? this.account.shell : 'bash';
  }

  /** Requests are answered in order, so whatever is started next has the login's PATH and a locale. */
  override async connectionForWork(): Promise<Connection> {
    const connection = await this.connection();
    connection.tell('login');
    return connection;
  }

  protected async connect(): Promise<Connection> {
    const release = await this.parts.logins.take();
    const timer = setTimeout(release, SLOT_MS);
    try {
      await turnToStart();
      const { socket, remove } = this.#makeSocket();
      const master = ['-T', '-o', 'ControlMaster=yes', '-o', `ControlPath=${pathValue(socket)}`];
      const { words, env } = this.#command('command', master, ['bash', '--norc', '-p', '-s']);
      const tunnel = startTunnel(words, { ...this.parts.environments.shell, ...env });
      void tunnel.exited.then(remove);
      const connection = await Connection.open(tunnel, (said, stalled) => explainFailure(this.spec, said, stalled));
      this.#sockets.set(connection, socket);
      const password = readHostFile(this.spec, 'sudo-password');
      const askpass = password && Buffer.from(`#!/bin/sh\nprintf '%s\\n' ${shellWord(password)}\n`);
      // Without it, sudo itself says what is missing.
      if (askpass) connection.call('askpass', [askpass.length], [askpass]).catch(() => {});
      return connection;
    } finally {
      clearTimeout(timer);
      release();
    }
  }

  /** When sshd allows no more channels, ssh makes a connection of its own for this one. */
  protected async ptyCommand(launcher: string, connection: Connection): Promise<Omit<PtyCommand, 'dispose'>> {
    const shared = ['-o', 'ControlMaster=no', '-o', `ControlPath=${pathValue(this.#sockets.get(connection) ?? '')}`];
    const { words, env } = this.#command(
      'terminal_command',
      ['-tt', '-q', '-e', 'none', ...shared],
      ['bash', '--norc', '-p', launcher],
    );
    const probe = { ask: () => connection.call('probe', [launcher]), isCut: () => !!connection.failure };
    return { words, env: { ...this.parts.environments.terminal, ...env }, probe };
  }

  #command(kind: 'command' | 'terminal_command', sshOptions: string[], remote: string[]): SshCommand {
    const { via } = this.spec;
    if (via.kind === 'command') return { words: [...via[kind], ...remote], env: {} };
    const { words, env } = sshCommand({ ...this.spec, via }, this.parts.sshConfig, sshOptions);
    return { words: [...words, remote.map(shellWord).join(' ')], env };
  }

  #makeSocket(): { socket: string; remove(): void } {
    const { sockets } = this.parts;
    const fits = Buffer.byteLength(sockets) <= MAX_SOCKET_FOLDER;
    if (fits) makeFolder(sockets);
    const folder = fits ? sockets : mkdtempSync(join(tmpdir(), 'shellgate-'));
    const socket = join(folder, randomBytes(6).toString('hex'));
    return { socket, remove: () => rmSync(fits ? socket : folder, { recursive: true, force: true }) };
  }
}
