import type { StagedTerminal, TerminalFiles } from '../../../hosts/host.js';
import type { PtyCommand, Size, Stopped, TerminalScript } from '../../../hosts/pty/pty.js';
import type { SshRecipe } from '../../../hosts/ssh/ssh-host.js';
import type { Secrets } from '../../../output/mask.js';
import type { StopReason } from '../../../store/tickets/ticket.js';
import type { PromptFilter } from '../../runner.js';
import type { DefaultWait } from '../await-screen.js';
import type { Typing } from '../input/keyboard.js';
import type { Gesture } from '../input/mouse.js';
import type { LaunchPlan } from '../launch-plan.js';
import type { Observation, TerminalState } from '../observe.js';
import type { EntryRequest, Prepared } from '../run/prepare-entry.js';
import type { InputModes } from '../screen/emulator.js';
import type { Row, Screen } from '../screen/screen.js';
import type { EndReason, TerminalRecord } from '../store/terminal-files.js';
import type { TerminalEvent, TerminalName, TicketName } from './events.js';

// A holder may be of any earlier release. So calls, events and optional fields may be added, and nothing may be removed
// or given another meaning. Where the gateway must tell holders apart, raise the version and go by the greeting's.
// `hello` and `hangUp`, by which a gateway ends a holder that it cannot talk to, never change.
export const PROTOCOL = { version: 1, oldest: 1 };

export interface Greeting {
  version: number;
  /** Tells which files it was started from. */
  build: string;
  terminals: Listed[];
  /** Those that no gateway has dealt with yet. */
  events: TerminalEvent[];
}

export interface Listed extends TerminalName {
  id: string;
  /** The id of the other machine that it is on, if any. */
  hostId: string | undefined;
  takenOver: boolean;
  /** The commands that have not ended, in the order of their starts. */
  running: TicketName[];
  /** The ticket of the last that did. */
  lastEnded: number | undefined;
  status: Status;
}

/** How a terminal stood at one moment. */
export interface Status extends Observation {
  /** Its shell or REPL waits for the next command. */
  atPrompt: boolean;
  cwd: string;
  modes: InputModes;
  echo: boolean;
  /** Where in its input the last Enter was. */
  enteredAt: number;
  /** Tells the password prompt that is waiting from every other. An older holder gives none. */
  secretPrompt?: string | undefined;
  /** What of its stored record changes. */
  record: Pick<TerminalRecord, 'cwd' | 'cols' | 'rows' | 'output_gap' | 'ending'>;
}

export interface OpenRequest extends TerminalName {
  id: string;
  /** Its folder, which has the record in it. */
  path: string;
  record: TerminalRecord;
  tag: string;
  files: TerminalFiles;
  /** The file with the request's variables, if it has any. */
  envPath: string | undefined;
  /** For a terminal on another machine. Any other is staged and given its command by the gateway. */
  remote: SshRecipe | undefined;
  maxOutputBytes: number;
  idleSeconds: number;
}

/** Where a ticket's output goes. */
export interface OutputPlace {
  path: string;
  outputStart: number;
}

/** The outcome of input, which may have failed part-way. */
export interface Sent {
  bytes: number;
  error?: unknown;
  /** The program was waiting for a password. It is told only if `tellSecret` was set. */
  secret?: boolean;
}

/** How much of a screen is wanted. */
export interface Extent {
  scrollback?: number | undefined;
  /** With the content of its images. */
  forPicture?: boolean | undefined;
}

export interface Waiting {
  /** Each new screen is shown to `matches`. */
  until: boolean;
  idle: number | undefined;
  wait: number | undefined;
  byDefault: DefaultWait;
}

/** The screen has all that the program wrote before the status was read. */
export interface View {
  /** Absent once the terminal has ended. */
  status?: Status | undefined;
  /** Absent then too, and if so much scrollback has to be read from disk. */
  screen?: Screen | undefined;
  /** Whether `until` matched. */
  matched?: boolean | undefined;
}

/** What a viewer starts from: the screen after `offset` bytes of output, or else the output from its start. */
export interface Picture extends Size {
  screen: string | undefined;
  offset: number;
}

/** A command that is ready to be typed. */
export type Ready = Omit<Prepared, 'entry'> & { cwd: string };

/** The calls about one terminal. */
export interface TerminalCalls {
  /** With `drain`, all that the program has written is on disk and on the screen by then. */
  look(args: { drain?: boolean }): Status;
  /** Waits first, if it is asked to. Long scrollback comes through `rows`. */
  view(args: Extent & { waiting: Waiting | undefined }): View;
  picture(args: { replayedBytes: number }): Picture;
  type(args: { typing: Typing; tellSecret: boolean }): Sent;
  /** Types only if that `secretPrompt` still waits. It is no field of `type`, which an older holder would ignore. */
  typeSecret(args: { text: Buffer; prompt: string }): Sent;
  point(args: { gesture: Gesture }): Sent;
  resize(args: Partial<Size>): Status;
  /** Waits until the program asks for input, or with `offset` until it has written past that and paused. */
  awaitOutput(args: { seconds: number; offset: number | undefined }): void;
  pause(args: { seconds: number }): void;
  /** Waits for the prompt, and keeps the keyboard while `admit` decides whether to call `enter`. */
  prepare(args: EntryRequest): void;
  enter(args: { ticket: TicketName; output: OutputPlace; timeoutSeconds: number }): true;
  awaitQuestion(args: { ticket: number; filter: PromptFilter }): void;
  /** Gives the state, if the program has begun to ask something since the last such call. */
  newQuestion(args: object): TerminalState | undefined;
  stop(args: { ticket: number; reason: StopReason; signal: NodeJS.Signals | undefined }): void;
  /** For a ticket whose file was deleted, and has been made again. */
  moveOutput(args: { ticket: number; output: OutputPlace }): void;
  takeOver(args: { take: boolean }): void;
  touch(args: object): void;
  close(args: { reason: EndReason }): void;
}

/** Each call about a terminal gives `undefined` once that has ended, which `ended` has told by then. */
export type HolderCalls = {
  [Name in keyof TerminalCalls]: (
    args: Parameters<TerminalCalls[Name]>[0] & { id: string },
  ) => ReturnType<TerminalCalls[Name]> | undefined;
} & {
  hello(args: { pid: number }): Greeting;
  /** It comes before any screen is asked for, and again whenever there are more. */
  hide(args: Secrets): void;
  open(args: OpenRequest): Status;
  /** The event has been dealt with. */
  confirm(args: { serial: number }): void;
  /** Leaves each terminal `lost`. */
  hangUp(args: object): void;
};

export interface GatewayCalls {
  event(event: TerminalEvent): void;
  ended(args: { id: string; status: Status; screen: Screen | undefined }): void;
  failed(args: { error: unknown; session?: string; terminal?: string }): void;

  // The rest are callbacks. The first four are those of `open`, in their order.
  stage(files: TerminalFiles): Omit<StagedTerminal, 'dispose'>;
  plan(staged: Omit<StagedTerminal, 'dispose'>): LaunchPlan;
  command(script: TerminalScript): Pick<PtyCommand, 'words' | 'env' | 'sandboxed'> & { stops: boolean };
  stopped(processes: Stopped): void;
  admit(ready: Ready): void;
  matches(texts: string[]): boolean;
  rows(rows: Row[]): void;
}
