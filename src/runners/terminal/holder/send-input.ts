import { createHmac, randomBytes } from 'node:crypto';
import { GatewayError } from '../../../base/errors.js';
import type { Typing } from '../input/keyboard.js';
import { encodeGesture, type Gesture } from '../input/mouse.js';
import type { LiveTerminal } from '../live-terminal.js';
import type { Observation } from '../observe.js';
import type { Sent } from '../protocol/calls.js';

// As before each key, and short enough for two clicks to make a double one.
const CATCH_UP_MS = 30;
const PROMPT_KEY = randomBytes(32);

export function type(live: LiveTerminal, typing: Typing, tellSecret: boolean): Promise<Sent> {
  return counted(live, async () => {
    await live.pty.refresh?.();
    const secret = tellSecret && live.observe().state === 'waiting_for_secret';
    await live.keyboard.send(typing);
    return { secret };
  });
}

export function typeSecret(live: LiveTerminal, text: Buffer, prompt: string): Promise<Sent> {
  return counted(live, async () => {
    await live.pty.refresh?.();
    if (secretPromptOf(live, live.observe()) !== prompt) throw promptGone();
    await live.keyboard.send({ text });
    return { secret: true };
  });
}

/** Two prompts can have the same words, so any input, output or change of program makes it another prompt. */
export function secretPromptOf(live: LiveTerminal, { state }: Observation): string | undefined {
  if (state !== 'waiting_for_secret') return undefined;
  // Hashed, since viewers get it too, and the count of keys would tell them how long a password is.
  const counts = [live.folder.record.started_at, live.keyboard.sent, live.outputBytes, live.pty.foregroundGroup()];
  return createHmac('sha256', PROMPT_KEY).update(counts.join()).digest('hex').slice(0, 32);
}

export function point(live: LiveTerminal, gesture: Gesture): Promise<Sent> {
  return counted(live, async () => {
    let patient = true;
    for (const [index, report] of encodeGesture(gesture, live.emulator.modes).entries()) {
      if (index > 0 && patient) patient = await live.keyboard.catchUp(CATCH_UP_MS);
      // A press may end the program, and the rest would then be typed into its shell.
      if (live.over || live.emulator.modes.mouse === 'none') break;
      await live.keyboard.write(report);
    }
    return {};
  });
}

/** Runs `send` with the terminal's lock. A failure is given with how much had been sent by then. */
function counted(live: LiveTerminal, send: () => Promise<Pick<Sent, 'secret'>>): Promise<Sent> {
  return live.withLock(async () => {
    const before = live.keyboard.sent;
    const outcome = await send().catch((error: unknown) => ({ error }));
    return { ...outcome, bytes: live.keyboard.sent - before };
  });
}

function promptGone(): GatewayError {
  return new GatewayError(
    'terminal_busy',
    'The password was not sent, because its prompt has gone or changed',
    'Look at the screen before you type it again.',
  );
}
