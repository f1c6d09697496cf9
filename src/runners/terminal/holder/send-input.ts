import type { Typing } from '../input/keyboard.js';
import { encodeGesture, type Gesture } from '../input/mouse.js';
import type { LiveTerminal } from '../live-terminal.js';
import type { Sent } from '../protocol/calls.js';

// As before each key, and short enough for two clicks to make a double one.
const CATCH_UP_MS = 30;

export function type(live: LiveTerminal, typing: Typing, tellSecret: boolean): Promise<Sent> {
  return counted(live, async () => {
    await live.pty.refresh?.();
    const secret = tellSecret && live.observe().state === 'waiting_for_secret';
    await live.keyboard.send(typing);
    return { secret };
  });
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
