export interface Size {
  cols: number;
  rows: number;
}

export interface PtyExit {
  /** 128+N for death by signal N. */
  exitCode: number;
  signal: string | null;
}

export interface TtyModes {
  /** The kernel gathers input into lines, and drops what does not fit into one. */
  canonical: boolean;
  echo: boolean;
}

/** What the programs in a terminal's foreground are doing. `unknown` is for those that the system does not show. */
export type Activity = { kind: 'busy' } | { kind: 'unknown' } | Reading;

export interface Reading {
  kind: 'reading';
  /** Of the terminal that is read, which may be one inside this one. */
  modes: TtyModes;
  /** It watches the terminal among other things, as a program may also do while it works. */
  polls: boolean;
  /** No other thread, process, connection or timer can make it draw, so the screen stays as it is until input comes. */
  final: boolean;
}

/** A script for bash, with its arguments. */
export interface TerminalScript {
  script: string;
  args: string[];
}

export interface PtyRequest extends PtyView, TerminalScript {}

/** What to start on a local terminal, so that a script runs on some host. */
export interface PtyCommand {
  words: string[];
  env: Record<string, string>;
  /** The program runs under bwrap. */
  sandboxed?: true | undefined;
  /** Set for a sandboxed program that stops itself first. It gets the sandbox ready, and lets the program go on. */
  onStopped?: ((processes: Stopped) => Promise<void>) | undefined;
  /** For a program on another machine. */
  probe?: RemoteProbe;
  /** Call it when the program has started, or with a `probe`, when it has ended. */
  dispose(): void;
}

export interface Stopped {
  /** The sandbox's first process. */
  first: number;
  program: number;
}

export interface RemoteProbe {
  /** Gives what terminal.sh prints. */
  ask(): Promise<Buffer>;
  /** Whether the connection has dropped. */
  isCut(): boolean;
}

export interface PtyView {
  size: Size;
  /** The buffer is used again after the call. */
  onOutput(bytes: Buffer): void;
}

/** A program on a pseudo-terminal. */
export interface Pty {
  readonly pid: number;
  /** Resolves once the program has ended and all of its output has been handed over. */
  readonly exited: Promise<PtyExit>;
  /** The most bytes that a line may have in canonical mode, without its end. */
  readonly lineLimit: number;
  /** Never waits. Gives how many bytes the terminal took. */
  write(bytes: Buffer): number;
  /** Hands over the output that has been written so far. */
  drain(): void;
  resize(size: Size): void;
  modes(): TtyModes;
  /** Whether input is waiting that the program could read. If not, all that was written has had its effect. */
  hasUnreadInput(): boolean;
  /** With `nested`, a program that only passes another terminal through, as sudo does, is judged by that one. */
  activity(nested: boolean): Activity;
  /** Where the above are known only by asking another machine: resolves when they are up to date. */
  refresh?(): Promise<void>;
  foregroundGroup(): number;
  /** The directory of the program in the foreground, where the system shows it. */
  directory(): string | undefined;
  /** Closes the terminal, for which the kernel sends SIGHUP. */
  hangUp(): void;
}
