import { join } from 'node:path';
import type { Readable } from 'node:stream';
import type { SandboxConfig } from '../../access/sandbox-config.js';
import { isPlain, sandboxId } from '../../access/sandbox-config.js';
import type { ProcessInfo } from '../../base/process-table.js';
import { turnToStart } from '../../base/start-turn.js';
import { Connection } from '../connection/connection.js';
import { RemoteHost } from '../connection/remote-host.js';
import { startTunnel } from '../connection/tunnel.js';
import type { Environments } from '../environment.js';
import { UNATTENDED } from '../environment.js';
import type { LocalHost, OwnBash } from '../host.js';
import { OWN_BASH } from '../host.js';
import { probeMount } from '../local/mounts.js';
import type { Origin } from '../place.js';
import type { PtyCommand, Stopped } from '../pty/pty.js';
import { firstMatch } from './anchor.js';
import { bwrapArguments, INSIDE, readerArguments } from './bwrap-arguments.js';
import { furnish } from './furnishings.js';
import { innerLimit } from './limits.js';
import { unavailable } from './sandbox-errors.js';
import { keyFolder, noteSandbox, shellsFolder } from './sandbox-processes.js';
import {
  directoryProblem,
  isShown,
  type ProtectedPaths,
  pathOutside,
  readProblem,
  USUAL_PATH,
} from './sandbox-rules.js';
import type { SharedSpaceParts } from './shared-space.js';
import { SharedSpace } from './shared-space.js';

/** The gateway's environment may hold anybody's secrets, so only these go in. */
const PASSED =
  /^(LANG(UAGE)?|LC_\w+|TZ|USER|LOGNAME|TERM|COLORTERM|DO_NOT_TRACK|\w+_TELEMETRY_OPTOUT|POWERSHELL_UPDATECHECK)$/;

export interface SandboxParts extends SharedSpaceParts {
  local: LocalHost;
  environments: Environments;
  userShell: string;

  guarded(): ProtectedPaths;
}

/** One key's bubblewrap sandbox. Its processes are found and ended from outside. */
export class SandboxHost extends RemoteHost {
  readonly name = null;
  readonly origin: Origin;
  readonly workDir: string;
  readonly shellEnvironment = { ...UNATTENDED, TMPDIR: '/tmp' };
  readonly trustsIds = false;
  /** Another connection is another sandbox, which cannot see the processes of this one. */
  protected override readonly staysOpen = true;
  protected readonly userShell: string;
  readonly shared: SharedSpace;
  /** False for a plain sandbox on a machine where namespaces cannot be joined. */
  #joins: boolean;

  constructor(
    private readonly parts: SandboxParts,
    private readonly keyId: string,
    private readonly confinement: SandboxConfig,
  ) {
    super();
    this.origin = { keyId, confinement };
    this.workDir = confinement.directory;
    this.userShell = isShown(confinement, parts.userShell) ? parts.userShell : 'bash';
    this.shared = new SharedSpace(parts, keyId, confinement, this.#outerEnvironment);
    this.#joins = !confinement.network || !isPlain(confinement);
  }

  override async reach(): Promise<void> {
    await super.reach();
    await this.shared.protection?.check('full');
  }

  override async close(): Promise<void> {
    await super.close();
    await this.shared.close();
  }

  override listProcesses(): Promise<ProcessInfo[]> {
    return this.parts.local.listProcesses();
  }

  override findProcess(pid: number): Promise<ProcessInfo | undefined> {
    return this.parts.local.findProcess(pid);
  }

  override signal(pid: number, signal: NodeJS.Signals): void {
    this.parts.local.signal(pid, signal);
  }

  /** Whatever link the sandbox plants while it reads, it finds nothing that the sandbox could not read itself. */
  async ownBash(folder: string): Promise<OwnBash> {
    await probeMount(this.workDir);
    const inside = ['--setenv', 'PATH', USUAL_PATH.join(':'), '--', ...OWN_BASH];
    const words = ['bwrap', ...readerArguments(this.workDir, folder, this.#checkedPaths()), ...inside];
    return { words, env: this.#outerEnvironment, folder: INSIDE.own };
  }

  protected async connect(): Promise<Connection> {
    await probeMount(this.workDir);
    await turnToStart();
    try {
      return await this.#connect();
    } catch (error) {
      if (!this.#joins || !isPlain(this.confinement)) throw error;
      // A plain sandbox also works without nsenter, or under a bwrap that is setuid. Its terminals then share no network.
      this.#joins = false;
      return this.#connect().catch((again) => {
        this.#joins = true;
        throw again;
      });
    }
  }

  /** bwrap shares the program's process group, and must outlive its ctrl+c. */
  protected async ptyCommand(launcher: string): Promise<Omit<PtyCommand, 'dispose'>> {
    const { protection } = this.shared;
    await probeMount(this.workDir);
    const bwrap = await this.#bwrap('terminal');
    const outer = ['env', '--ignore-signal=INT,QUIT', ...bwrap, '--die-with-parent', '--'];
    // With protected files, the program waits until they have been mounted.
    const waiting = protection ? ['bash', '--norc', '-p', '-c', 'kill -STOP $$; exec "$@"', 'bash'] : [];
    const inner = ['env', '--default-signal=INT,QUIT', 'bash', '--norc', launcher];
    const onStopped = async ({ first, program }: Stopped) => {
      await this.#adopt(first);
      this.parts.services()?.expectWork(this.keyId);
      this.signal(program, 'SIGCONT');
    };
    const words = [...outer, ...waiting, ...inner];
    return { words, env: this.#outerEnvironment, sandboxed: true, onStopped: protection && onStopped };
  }

  async #connect(): Promise<Connection> {
    const bash = ['--setenv', 'TMPDIR', INSIDE.links, '--info-fd', '3', '--', 'bash', '--norc', '-p', '-s'];
    const tunnel = startTunnel([...(await this.#bwrap('shell')), ...bash], this.#outerEnvironment, true);
    // Only bwrap writes there, before the sandbox runs.
    const started = firstMatch(tunnel.extra as Readable, /"child-pid": *(\d+)\D/);
    let connection: Connection | undefined;
    try {
      connection = await Connection.open(tunnel, (said, stalled) => unavailable(stalled ? 'it does not answer' : said));
      await this.#adopt(Number((await started)?.[1]));
      const { script } = (this.shared.anchored && innerLimit(this.shared.anchored.limits)) ?? {};
      if (script) await connection.call('stage', ['environment', script.length], [Buffer.from(script)]);
      return connection;
    } catch (error) {
      await connection?.close();
      throw error;
    } finally {
      tunnel.extra?.destroy();
    }
  }

  /** For a new sandbox's first process, before any work runs there. */
  async #adopt(pid: number): Promise<void> {
    await noteSandbox(this.parts.folder, this.keyId, pid);
    await this.shared.protection?.check('mount');
  }

  get #outerEnvironment(): Record<string, string> {
    return { PATH: pathOutside(this.parts.environments.shell.PATH, this.workDir) };
  }

  #checkedPaths(): ProtectedPaths {
    const guarded = this.parts.guarded();
    const problem = directoryProblem(this.workDir, guarded);
    if (problem) throw unavailable(`its folder cannot be used, because ${problem}`);
    for (const folder of this.confinement.read ?? []) {
      const unreadable = readProblem(folder, this.workDir, guarded);
      if (unreadable) throw unavailable(`${folder} cannot be shown to it, because ${unreadable}`);
    }
    return guarded;
  }

  async #bwrap(kind: keyof Environments): Promise<string[]> {
    const { confinement, keyId, shared } = this;
    const { folder, environments } = this.parts;
    const guarded = this.#checkedPaths();
    const outside = environments[kind];
    const [anchored, furnishings] = await Promise.all([
      this.#joins ? shared.open() : undefined,
      furnish(confinement, join(keyFolder(folder, keyId), 'etc'), outside),
    ]);
    const shown = (outside.PATH ?? '').split(':').filter((path) => isShown(confinement, path));
    const environment = {
      ...Object.fromEntries(Object.entries(outside).filter(([name]) => PASSED.test(name))),
      ...furnishings.env,
      PATH: [...new Set([...(confinement.path ?? []), ...shown, ...USUAL_PATH])].join(':'),
      HOME: INSIDE.home,
    };
    const more = [...furnishings.args, ...((anchored && innerLimit(anchored.limits)?.args) ?? [])];
    const own = join(folder, sandboxId(confinement));
    return [
      ...(anchored ? shared.anchor.bwrap(anchored) : ['bwrap']),
      ...bwrapArguments(confinement, own, shellsFolder(folder, keyId), guarded, { joined: !!anchored, more }),
      ...Object.entries(environment).flatMap(([name, value]) => ['--setenv', name, value]),
    ];
  }
}
