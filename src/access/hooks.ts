import type { Status } from '../store/tickets/ticket.js';

export interface HookEvent {
  session: string;
  /** The name of the key; `owner` for HASH. */
  key: string;
  /** Null for the gateway's own machine. */
  host: string | null;
}

export interface CommandEvent extends HookEvent {
  operation: string;
  /** As it will run, with nothing masked. */
  command: string;
  cwd: string;
  /** What the policy said. A command that it denies never gets here. */
  decision: 'allow' | 'ask';
}

export interface TicketEvent extends HookEvent {
  ticket: number;
  status: Status;
  exitCode: number | null;
  /** As the ticket shows it. */
  command: string;
}

export interface InputEvent extends HookEvent {
  terminal: string;
  operation: string;
  /** Null at a prompt for a secret, for the mouse, and for what a person types in the console. */
  text: string | null;
  keys: string | null;
}

export interface ApprovalEvent extends HookEvent {
  ticket: number;
  state: 'waiting' | 'approved' | 'denied' | 'expired' | 'cancelled';
  /** As it will run, with nothing masked. */
  command: string;
  cwd: string;
  rule: string;
  reason: string;
}

/** What a program that embeds the gateway is told. Only `beforeCommand` is waited for. */
export interface GatewayHooks {
  /** To refuse the command, give the reason, or throw. */
  beforeCommand?(event: CommandEvent): Verdict | Promise<Verdict>;
  /** A ticket has been made, or its status has changed. */
  onTicket?(event: TicketEvent): unknown;
  /** Raw input has been sent to a terminal. */
  onInput?(event: InputEvent): unknown;
  onApproval?(event: ApprovalEvent): unknown;
}

// biome-ignore lint/suspicious/noConfusingVoidType: a hook that only watches returns nothing.
export type Verdict = { refuse: string } | undefined | void;
