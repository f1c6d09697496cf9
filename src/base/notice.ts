/** Something that the owner should hear of while they are away. */
export interface Notice {
  event: 'approval' | 'secret' | 'question' | 'message' | 'network';
  session: string;
  ticket: number | null;
  /** For `secret`: the terminal that asks. */
  terminal?: string;
  /** The name of the key that caused it; `owner` for HASH. */
  key: string;
  /** The command, question, message or host, not yet masked. It is sent only with NOTIFY_DETAIL. */
  detail: string;
}
