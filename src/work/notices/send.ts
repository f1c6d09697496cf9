import { systemCode } from '../../base/errors.js';
import type { Message } from './compose.js';
import type { Receiver, Refusal, Sender, SenderParts } from './sender.js';

const SENDERS: Record<Receiver, () => Promise<Sender>> = {
  NOTIFY_URL: async () => (await import('./post-to-url.js')).postToUrl,
  NOTIFY_COMMAND: async () => (await import('./run-command.js')).runCommand,
};

/** One attempt, which never rejects. It gives `undefined` if the message arrived. */
export async function send(
  receiver: Receiver,
  message: Message,
  parts: SenderParts,
  signal: AbortSignal,
): Promise<Refusal | undefined> {
  try {
    const sender = await SENDERS[receiver]();
    signal.throwIfAborted();
    return await sender(message, parts, signal);
  } catch (error) {
    // An error's message may quote the URL.
    return { reason: `The gateway could not send (${systemCode(error) ?? (error as Error).name}).` };
  }
}
