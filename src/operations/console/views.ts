// What the console is sent. The browser's code imports these types, so this file imports no code.

import type { SandboxWalls } from '../../base/sandbox-summary.js';
import type { NoticesView } from './notice-views.js';

export interface Identity {
  name: string;
  role: 'owner' | 'agent' | 'viewer';
  /** The gateway's public address. */
  url: string;
}

export interface TerminalView {
  name: string;
  generation: number;
  state: 'running' | 'waiting_for_input' | 'waiting_for_secret' | 'exited' | 'lost';
  program: string | null;
  exit_code: number | null;
  taken_over: boolean;
  secret_prompt: string | null;
  ending: { reason: 'exit' | 'closed' | 'idle' | 'output_limit'; ended_at: string } | null;
}

export interface SessionView {
  name: string;
  /** Changes when it is cleared. */
  created_at: string;
  parent: string | null;
  role: string | null;
  summary: string | null;
  /** In the words of the agent there. */
  status?: string;
  host: string | null;
  cwd: string | null;
  /** The folder that was named for tracking changes. */
  workspace?: string;
  /** By `default`, a command tracks its sandbox's folder or its git work tree, if it has one. */
  tracking: 'named' | 'default' | 'off';
  running: number[];
  awaiting_approval: number[];
  awaiting_answer?: number[];
  /** The live ones. */
  terminals: TerminalView[];
}

export interface OutputPage {
  /** Raw, with secrets masked. */
  output: string;
  /** Where that starts. */
  output_start: number;
}

export interface ChangedFile {
  path: string;
  kind: 'added' | 'modified' | 'deleted';
}

export interface TicketChanges {
  /** The first of `total`. */
  files: ChangedFile[];
  total: number;
  /** Whether their content is still stored, for a diff and an undo. */
  kept: boolean;
  /** Why the list is missing or uncertain, or cannot all be undone. */
  warning: string;
}

/** What the owner is shown of a reply of `/changes` or `/undo`. */
export interface ChangesReply {
  changes: ChangedFile[];
  total: number;
  /** Null for a viewer. */
  diff: string | null;
  note: string | null;
}

export interface SelectedChanges extends ChangesReply {
  workspace: string | null;
  /** Those that changed something, the oldest first. */
  tickets: number[];
  complete: boolean;
  truncated: boolean;
}

export interface UndoReply extends ChangesReply {
  /** The undo's own ticket, which a dry run does not have. */
  ticket: number | null;
}

export interface TicketView extends OutputPage {
  ticket: number;
  status: string;
  exit_code: number | null;
  duration_ms: number | null;
  started_at: string;
  /** The directory at its start. `cwd` is the one at its end. */
  started_in: string | null;
  cwd: string | null;
  host: string | null;
  terminal: string | null;
  key: string | null;
  /** A person entered it at its terminal's prompt. */
  by_person: boolean;
  input: string;
  /** Set if it is a question, a message or a sandbox's request for a host, and so no command. */
  to_owner: 'question' | 'message' | 'network' | null;
  note: string;
  /** Null if it is not tracked, has not ended, or changed nothing. */
  changes: TicketChanges | null;
  output_bytes: number;
  /** The query of its signed link. */
  link: string;
  /** It ran in a sandbox that the reader is not in. */
  sandboxed: boolean;
  /** In seconds, where 0 is none. Null if it had no limit of its own that a repeat should keep. */
  timeout: number | null;
  /** `exact` if running `input` in the session's shell repeats it, and `edit` if somebody has to look first. */
  again: 'exact' | 'edit' | null;
}

export interface Timeline {
  /** Oldest first. */
  tickets: TicketView[];
  /** The `before` that gives older ones, if there may be any. */
  earlier: number | null;
}

export interface MessageView {
  text: string;
  sent_at: string;
  after_ticket: number;
  delivered_at: string | null;
  /** The name of the key that got it, or that it waits for. */
  key: string | null;
}

export interface ApprovalView {
  id: string;
  session: string;
  ticket: number;
  key: string;
  host: string | null;
  cwd: string;
  command: string;
  stdin: string | null;
  rule: string;
  reason: string;
  expires_at: number;
  /** Its rule can be allowed for a while. */
  allowable: boolean;
  /** It would run in its key's sandbox. */
  sandboxed: boolean;
  /** Absent for a command. A question has its text in `command`, and a connection its host. */
  kind?: 'question' | 'network' | undefined;
  choices?: string[] | undefined;
}

export interface AllowanceView {
  id: string;
  key: string;
  rule: string;
  reason: string;
  expires_at: number;
}

export interface KeyView {
  name: string;
  role: string;
  sessions: string[] | null;
  hosts: string[] | null;
  expires_at: string | null;
  policy: string | null;
  sandbox: SandboxWalls | null;
  /** For a key that was granted through OAuth. `host` is where the answer went. */
  connector?: { name: string; host: string; connected: boolean };
}

export interface ConsentView {
  /** The name that the client gives itself. */
  client: string;
  /** The host that vouches for that name, if any does. */
  publisher: string | null;
  redirect_uri: string;
  on_this_device: boolean;
  /** A free name for its key. */
  name: string;
  /** The folder to offer, unless no sandbox can run. */
  sandbox: string | null;
  sandbox_obstacle: string | null;
  /** The POLICY setting. */
  policy: string;
}

export type FeedEvent =
  | { type: 'sessions'; whole: boolean; sessions: SessionView[]; removed: string[] }
  | { type: 'approvals'; approvals: ApprovalView[] }
  | { type: 'access'; keys: KeyView[]; allowances: AllowanceView[] }
  | { type: 'notices'; notices: NoticesView }
  | { type: 'timeline'; session: string; timeline: Timeline }
  | { type: 'ticket'; session: string; ticket: TicketView }
  | { type: 'details'; session: string; terminals: TerminalView[]; messages: MessageView[] }
  | { type: 'error'; message: string };

/** A terminal's socket also carries its output and input, as binary messages. */
export type TerminalEvent =
  | { type: 'reset'; cols: number; rows: number }
  | { type: 'ended'; message: string }
  | { type: 'error'; message: string };

/** A socket that is closed with this code has been refused, and is not to be opened again. */
export const REFUSED = 4403;

/** A page cannot see a socket's own pings, so it sends this text, and any socket of the console sends it back. */
export const HEARTBEAT = '{"type":"heartbeat"}';
