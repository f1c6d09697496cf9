import { keyName } from '../../audit/request-audit.js';
import { type ErrorCode, GatewayError } from '../../base/errors.js';
import { notify } from '../../base/hooks.js';
import type { Reply } from '../../replies/reply.js';
import { screenReply } from '../../replies/screen-reply.js';
import { awaitScreen, type DefaultWait, matchesScreen, type ScreenWait } from '../../runners/terminal/await-screen.js';
import type { Typing } from '../../runners/terminal/input/keyboard.js';
import type { LiveTerminal } from '../../runners/terminal/live-terminal.js';
import type { Call } from '../operation.js';
import { getTerminal, requireKeyboard, type Target } from './find-terminal.js';

/** What a request did to a terminal. It never holds what was typed. */
export interface InputReceipt {
  generation: number;
  notes?: string[];
  /** Part of the input was sent. That is kept with the `id`, so that a retry does not send it again. */
  failure?: { code: ErrorCode; message: string; hint: string };
}

/** Types, and tells the embedder. */
export async function typeInto(
  call: Call,
  live: LiveTerminal,
  typing: Typing,
  keys: string | undefined,
): Promise<void> {
  await live.pty.refresh?.();
  requireKeyboard(call, live);
  // A person may type a password before its prompt, or at one that is not known for such.
  const secret =
    call.door === 'console' || (call.services.hooks.onInput && live.observe().state === 'waiting_for_secret');
  await live.keyboard.send(typing);
  const text = Buffer.concat([typing.text ?? [], typing.paste ?? []].flat()).toString();
  reportInput(call, live, secret ? {} : { text: text || null, keys: keys ?? null });
}

export function reportInput(
  call: Call,
  { folder }: LiveTerminal,
  sent: { text?: string | null; keys?: string | null } = {},
): void {
  const { hooks, logger } = call.services;
  const { operation } = call.trail.details;
  const where = { session: folder.session.name, terminal: folder.name, host: folder.record.host };
  notify(hooks.onInput, { ...where, operation, key: keyName(call.caller), text: null, keys: null, ...sent }, logger);
}

/** Runs `send`, which writes to the terminal. A failure after its first byte becomes part of the receipt. */
export async function sendInput(live: LiveTerminal, send: () => Promise<string[] | undefined>): Promise<InputReceipt> {
  const { generation } = live.folder;
  const before = live.keyboard.sent;
  try {
    return { generation, notes: (await send()) ?? [] };
  } catch (error) {
    const { code, message, hint } = live.keyboard.describeFailure(error, before);
    return { generation, failure: { code, message, hint } };
  }
}

/** The reply of each operation that changes a terminal: the screen, once the wait is over. */
export function replyWithScreen(patience: DefaultWait) {
  return async (
    input: Target & ScreenWait,
    call: Call,
    receipt: InputReceipt,
    repeated: boolean,
    format?: string,
  ): Promise<Reply> => {
    const { failure, notes = [], generation } = receipt;
    if (failure) throw new GatewayError(failure.code, failure.message, failure.hint);
    call.notes.push(
      ...notes,
      ...(repeated ? ['This id was used before, so nothing was done now. The screen is the present one.'] : []),
    );
    return awaitAndShow(call, { ...input, generation }, patience, { format, cached: repeated });
  };
}

export async function awaitAndShow(
  call: Call,
  input: Target & ScreenWait & { generation?: number | undefined; scrollback?: number | undefined },
  patience: DefaultWait,
  options: { format: string | undefined; cached?: boolean },
): Promise<Reply> {
  const { terminals } = call.services;
  const terminal = getTerminal(call, input);
  const { until } = input;
  await terminal.live?.pty.refresh?.();
  const matched = terminal.live
    ? await awaitScreen(terminal.live, input, patience, call.onRelease)
    : until && matchesScreen(until.matches, await terminals.screenOf(terminal));
  return screenReply(call, terminal, { ...options, matched, scrollback: input.scrollback });
}
