import { keyName } from '../../access/authenticator.js';
import { type ErrorCode, GatewayError } from '../../base/errors.js';
import type { Reply } from '../../replies/reply.js';
import type { ScreenContext } from '../../replies/reply-context.js';
import type { ScreenOptions } from '../../replies/screen-reply.js';
import { screenReply } from '../../replies/screen-reply.js';
import { AFTER_INPUT, type DefaultWait } from '../../runners/terminal/await-screen.js';
import type { HeldTerminal, ScreenWait } from '../../runners/terminal/client/held-terminal.js';
import type { Typing } from '../../runners/terminal/input/keyboard.js';
import type { TerminalTarget, TerminalUser } from '../../work/terminal-access.js';
import { getTerminal, requireKeyboard } from '../../work/terminal-access.js';
import type { Context, Powers } from '../operation.js';

/** What a request did to a terminal. It never holds what was typed. */
export interface InputReceipt {
  generation: number;
  notes?: string[];
  /** Part of the input was sent. That is kept with the `id`, so that a retry does not send it again. */
  failure?: { code: ErrorCode; message: string; hint: string };
}

export type Typist = Context<'sessions' | 'terminals' | 'typed'> & Powers['type'];

/** Types, and tells the embedder. */
export async function typeInto(
  context: Typist,
  live: HeldTerminal,
  typing: Typing,
  keys: string | undefined,
): Promise<void> {
  requireKeyboard(context, live);
  const person = context.transport === 'console' ? { key: context.caller.key?.name } : undefined;
  const atSecretPrompt = await live.type({ ...typing, person }, context.typed.hasListeners);
  // A person may type a password before its prompt, or at one that is not known for such.
  const secret = atSecretPrompt || context.transport === 'console';
  const text = Buffer.concat([typing.text ?? [], typing.paste ?? []].flat()).toString();
  reportInput(context, live, secret ? {} : { text: text || null, keys: keys ?? null });
}

export function reportInput(
  { typed, terminals, audit, caller }: Typist,
  { folder }: HeldTerminal,
  sent: { text?: string | null; keys?: string | null } = {},
): void {
  const { operation } = audit.details;
  const where = { session: folder.session.name, terminal: folder.name, host: folder.record.host };
  terminals.typedInto.emit(folder);
  typed.emit({ ...where, operation, key: keyName(caller), text: null, keys: null, ...sent });
}

/** Runs `send`, which writes to the terminal. A failure after its first byte becomes part of the receipt. */
export async function sendInput(live: HeldTerminal, send: () => Promise<string[] | undefined>): Promise<InputReceipt> {
  const { generation } = live.folder;
  const before = live.sentBytes;
  try {
    return { generation, notes: (await send()) ?? [] };
  } catch (error) {
    if (!(error instanceof GatewayError) || live.sentBytes === before) throw error;
    const sent = `Only the first ${live.sentBytes - before} bytes were sent; /terminal/screen shows what they did.`;
    const hint = `${sent} ${error.hint.replace(/^Nothing was sent\. /, '')}`;
    return { generation, failure: { code: error.code, message: error.message, hint } };
  }
}

/** The reply of each operation that changes a terminal: the screen, once the wait is over. */
export function replyWithScreen(byDefault: DefaultWait) {
  return async (
    input: TerminalTarget & ScreenWait,
    context: ScreenContext & TerminalUser,
    receipt: InputReceipt,
    repeated: boolean,
    format?: string,
  ): Promise<Reply> => {
    const { failure, notes = [], generation } = receipt;
    if (failure) throw new GatewayError(failure.code, failure.message, failure.hint);
    context.notes.push(
      ...notes,
      ...(repeated ? ['This id was used before, so nothing was done now. The screen is the present one.'] : []),
    );
    return awaitAndShow(context, { ...input, generation }, byDefault, {
      format,
      cached: repeated,
      typed: byDefault === AFTER_INPUT,
    });
  };
}

export async function awaitAndShow(
  context: ScreenContext & TerminalUser,
  input: TerminalTarget & ScreenWait & { generation?: number | undefined; scrollback?: number | undefined },
  byDefault: DefaultWait,
  options: ScreenOptions,
): Promise<Reply> {
  const { terminals } = context;
  const terminal = getTerminal(context, input);
  const { until, idle } = input;
  const wait = input.wait ?? (context.v2 && until && idle === undefined ? context.defaultWait : undefined);
  const extent = { scrollback: input.scrollback, forPicture: options.format === 'png' };
  const seen = await terminals.view(terminal, extent, {
    until,
    idle,
    wait,
    byDefault,
    signal: context.signal,
  });
  return screenReply(context, terminal, seen, options);
}
