import { type ErrorCode, GatewayError } from '../../errors.js';
import { awaitScreen, matchesScreen, type Patience, type ScreenWait } from '../../terminal/await-screen.js';
import type { LiveTerminal } from '../../terminal/live-terminal.js';
import type { Call } from '../operation.js';
import type { Reply } from '../replies/reply.js';
import { screenReply } from '../replies/screen-reply.js';
import { nameOf } from './terminal-parameters.js';

/** What a request did to a terminal. It never holds what was typed. */
export interface InputReceipt {
  generation: number;
  notes?: string[];
  /** Part of the input was sent. That is kept with the `id`, so that a retry does not send it again. */
  failure?: { code: ErrorCode; message: string; hint: string };
}

export interface Target {
  session: string;
  terminal?: string | undefined;
}

export function liveTerminal({ services: { sessions, terminals } }: Call, input: Target): LiveTerminal {
  return terminals.getLive(sessions.get(input.session), nameOf(input));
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
export function replyWithScreen(patience: Patience) {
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
  patience: Patience,
  options: { format: string | undefined; cached?: boolean },
): Promise<Reply> {
  const { sessions, terminals } = call.services;
  const terminal = terminals.get(sessions.get(input.session), nameOf(input), input.generation);
  const { until } = input;
  const matched = terminal.live
    ? await awaitScreen(terminal.live, input, patience, call.onRelease)
    : until && matchesScreen(until.matches, await terminals.screenOf(terminal));
  return screenReply(call, terminal, { ...options, matched, scrollback: input.scrollback });
}
