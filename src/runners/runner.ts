import type { Host } from '../hosts/host.js';
import type { StopReason, Ticket } from '../store/tickets/ticket.js';

export interface PromptWatch {
  /** Passes over a prompt that a caller has been told of, so that waiting for somebody's answer does not spin. */
  onlyNew: boolean;
  /** Passes over a program that may also be at work, such as a server that listens for keys. */
  onlyCertain: boolean;
}

/** A command that has a ticket and no result yet, whether it runs in a session's shell or in a terminal. */
export interface Running {
  readonly over: boolean;
  /** What it waits for. When that comes, this is over, and the command that runs takes its place. */
  readonly held?: 'approval' | 'turn';
  /** For a command in a session's shell. */
  readonly host?: Host;
  /** Why nothing is known of it just now, if so. */
  readonly unreachable?: string | undefined;
  /** The finished ticket, where it is known without reading its file. */
  readonly ticket?: Ticket | undefined;
  /** Calls `listener` when the run is over. Gives the function that takes it off again. */
  onOver(listener: () => void): () => void;
  /** Brings the ticket's output up to date; with `follow`, keeps it so. */
  showOutput?(follow: boolean): void;
  /** The same where that takes a round trip. */
  refresh?(): Promise<void> | undefined;
  /** In a terminal: calls `listener` when the command stops to ask for input. Gives the function that takes it off. */
  onPrompt?(listener: () => void, watch: PromptWatch): () => void;
  stop(reason: StopReason, signal?: NodeJS.Signals): Promise<void>;
}
