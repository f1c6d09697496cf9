import type { Settings } from '../../base/settings.js';
import type { MaskText } from '../../output/mask.js';
import type { Message } from './compose.js';

/** The settings that each name a receiver. */
export const RECEIVERS = ['NOTIFY_URL', 'NOTIFY_COMMAND'] as const;
export type Receiver = (typeof RECEIVERS)[number];

/** Why a message did not arrive. `reason` is shown and logged, so it never has the URL. */
export interface Refusal {
  reason: string;
  /** Sending it again would not help. */
  permanent?: boolean;
  retryAfterMs?: number | undefined;
}

export interface SenderParts {
  settings: Settings;
  env: NodeJS.ProcessEnv;
  cwd: string;
  mask: MaskText;
}

/** Gives `undefined` once the receiver has the message. */
export type Sender = (message: Message, parts: SenderParts, signal: AbortSignal) => Promise<Refusal | undefined>;

export function receiversIn(settings: Settings): Receiver[] {
  return RECEIVERS.filter((name) => settings[name]);
}
