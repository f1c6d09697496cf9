import type { Readable, Writable } from 'node:stream';
import type { ProcessInfo } from '../base/process-table.js';
import type { HostFiles } from './host-files.js';
import type { PtyCommand, TerminalScript } from './pty/pty.js';

export interface Processes {
  listProcesses(): Promise<ProcessInfo[]>;
  /** Gives `undefined` for a process that has ended. */
  findProcess(pid: number): Promise<ProcessInfo | undefined>;
  signal(pid: number, signal: NodeJS.Signals): void;
}

/** Where shells run. Tickets, sessions and the shell scripts are the same on every host. */
export interface Host extends Processes {
  /** What tickets show as `host`: null for the gateway's own machine. */
  readonly name: string | null;
  readonly files: HostFiles;
  /** Where a new session starts. */
  readonly workDir: string;
  /** Connects, if that is needed. Only then are `workDir` and the home folder known. */
  reach(): Promise<void>;
  /** Puts these files where a terminal's program can read them. */
  stageTerminal(files: TerminalFiles): Promise<StagedTerminal>;
  /** How the holder of terminals starts bash on a script here. */
  terminalCommand(script: TerminalScript): Promise<PtyCommand>;
  /**
   * How to start a bash of the gateway's own, which reads its script from stdin. It sees the host's files, and has a
   * folder that no sandbox can reach. On the gateway's machine that is `folder`, which must exist.
   */
  ownBash(folder: string): Promise<OwnBash>;
  /** Whether a shell could make this its working directory. */
  canEnter(directory: string): boolean | Promise<boolean>;
}

export interface LocalHost extends Host {
  /** The values in its shells' environment that no saved variable may hold a copy of, by name. */
  readonly secrets?: Record<string, string>;
  /** Starts bash on a script, so that it outlives the gateway. */
  startBash(script: string, args: string[]): Promise<HostProcess>;
}

export interface OwnBash {
  words: string[];
  env: Record<string, string>;
  /** Its folder, as it finds that. */
  folder: string;
}

/** `-p` keeps it from reading BASH_ENV, and from taking functions and options from its environment. */
export const OWN_BASH = ['bash', '--norc', '-p', '-s'];

export interface TerminalFiles {
  /** A folder. */
  scripts: string;
  /** The session's saved state, if it has one. */
  statePath: string;
}

export interface StagedTerminal extends TerminalFiles {
  userShell: string;
  /** Call it when the program has started. */
  dispose(): void;
}

export interface HostProcess {
  stdin: Writable;
  stdout: Readable;
  /** Resolves with what the process said on stderr, or with why it did not start. */
  ended: Promise<string>;
  /** Closes its stdin, and stops it from keeping the gateway alive. */
  release(): void;
}
