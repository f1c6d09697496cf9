import { onAbort } from '../../base/abort.js';
import type { Emitter } from '../../base/emitter.js';

/** What `watch` needs of a terminal. */
interface Watched {
  readonly changed: Emitter;
  readonly over: boolean;
  touch(): void;
}

// After this many looks at once, output is a flood, and is looked at no more often than FLOOD_MS.
const EAGER_LOOKS = 8;
const FLOOD_MS = 20;
// Nor does looking take more than a small share of the gateway's time.
const REST_FACTOR = 8;
// The kernel does not say when a process starts to wait, so a quiet terminal is looked at again after this share of
// the time that it has been quiet.
const QUIET_SHARE = 0.25;
const LONGEST_PAUSE_MS = 250;

/** Calls `look` as things change, until it is satisfied, the terminal ends, the time is up or `signal` is aborted. */
export function watch(terminal: Watched, seconds: number, look: () => boolean, signal?: AbortSignal): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const deadline = performance.now() + seconds * 1000;
    let [changedAt, lookedAt, eager] = [performance.now(), 0, EAGER_LOOKS];
    let restMs = FLOOD_MS;
    let timer: NodeJS.Timeout | undefined;
    let immediate: NodeJS.Immediate | undefined;

    let finished = false;

    const soon = () => {
      immediate ??= setImmediate(check);
    };
    const stopListening = terminal.changed.on(() => {
      changedAt = performance.now();
      if (terminal.over || eager-- > 0 || changedAt - lookedAt > restMs) soon();
      else if (timer) {
        clearTimeout(timer);
        timer = setTimeout(check, Math.min(lookedAt + restMs, deadline) - changedAt);
      }
    });
    const stopWaiting = onAbort(signal, soon);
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
        if (satisfied || terminal.over || signal?.aborted || lookedAt >= deadline) {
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
