import type { LiveTerminal } from './live-terminal.js';

/** Calls back when the caller no longer waits, and gives the function that takes the callback off. */
export type OnRelease = (release: () => void) => () => void;

export const NEVER_RELEASED: OnRelease = () => () => {};

// After this many looks at once, output is a flood, and is looked at no more often than FLOOD_MS.
const EAGER_LOOKS = 8;
const FLOOD_MS = 20;
// Nor does looking take more than a small share of the gateway's time.
const REST_FACTOR = 8;
// The kernel does not say when a process starts to wait, so a quiet terminal is looked at again after this share of
// the time that it has been quiet.
const QUIET_SHARE = 0.25;
const LONGEST_PAUSE_MS = 250;

/** Calls `look` as things change, until it is satisfied, the terminal ends, or the time is up. Gives its last answer. */
export function watch(
  terminal: LiveTerminal,
  seconds: number,
  onRelease: OnRelease,
  look: () => boolean,
): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const deadline = performance.now() + seconds * 1000;
    let [changedAt, lookedAt, eager] = [performance.now(), 0, EAGER_LOOKS];
    let restMs = FLOOD_MS;
    let timer: NodeJS.Timeout | undefined;
    let immediate: NodeJS.Immediate | undefined;
    let released = false;
    let finished = false;

    const soon = () => {
      immediate ??= setImmediate(check);
    };
    const stopListening = terminal.onChange(() => {
      changedAt = performance.now();
      if (terminal.over || eager-- > 0 || changedAt - lookedAt > restMs) soon();
      else if (timer) {
        clearTimeout(timer);
        timer = setTimeout(check, Math.min(lookedAt + restMs, deadline) - changedAt);
      }
    });
    const stopWaiting = onRelease(() => {
      released = true;
      soon();
    });
    const finish = () => {
      finished = true;
      stopListening();
      stopWaiting();
      clearImmediate(immediate);
      terminal.touch();
    };
    function check(): void {
      clearTimeout(timer);
      clearImmediate(immediate);
      [timer, immediate] = [undefined, undefined];
      if (finished) return;
      try {
        const began = performance.now();
        const satisfied = look();
        lookedAt = performance.now();
        restMs = Math.max(FLOOD_MS, (lookedAt - began) * REST_FACTOR);
        if (satisfied || terminal.over || released || lookedAt >= deadline) {
          finish();
          resolve(satisfied);
          return;
        }
        const pause = Math.max(
          (lookedAt - changedAt) * QUIET_SHARE,
          eager < 0 && changedAt > lookedAt - 1 ? restMs : 1,
        );
        timer = setTimeout(check, Math.min(pause, LONGEST_PAUSE_MS, deadline - lookedAt));
      } catch (error) {
        finish();
        reject(error);
      }
    }
    check();
  });
}
