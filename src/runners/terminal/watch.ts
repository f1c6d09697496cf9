import { onAbort } from '../../base/abort.js';
import type { Emitter } from '../../base/emitter.js';
import { pace } from '../../base/pace.js';

/** What `watch` needs of a terminal. */
interface Watched {
  readonly changed: Emitter;
  readonly over: boolean;
  touch(): void;
}

// After this many polls at once, output is a flood, and is polled no more often than FLOOD_MS.
const EAGER_POLLS = 8;
const FLOOD_MS = 20;
// The rest between polls is this many times their cost, so that they take little of the gateway's time.
const REST_FACTOR = 8;
// The kernel does not say when a process starts to wait, so a quiet terminal is polled again after this share of
// the time that it has been quiet.
const QUIET_SHARE = 0.25;
const LONGEST_PAUSE_MS = 250;

/** Calls `poll` as things change, until it is satisfied, the terminal ends, the time is up or `signal` is aborted. */
export function watch(
  terminal: Watched,
  seconds: number,
  poll: () => boolean | Promise<boolean>,
  signal?: AbortSignal,
): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const deadline = performance.now() + seconds * 1000;
    let [changedAt, polledAt, eager] = [performance.now(), 0, EAGER_POLLS];
    let restMs = FLOOD_MS;
    let timer: NodeJS.Timeout | undefined;
    let immediate: NodeJS.Immediate | undefined;

    let finished = false;
    let checking = false;

    const soon = () => {
      immediate ??= setImmediate(check);
    };
    const stopListening = terminal.changed.on(() => {
      changedAt = performance.now();
      if (terminal.over || eager-- > 0 || changedAt - polledAt > restMs) soon();
      else if (timer) {
        clearTimeout(timer);
        timer = setTimeout(check, Math.min(polledAt + restMs, deadline) - changedAt);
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
    async function check(): Promise<void> {
      clearTimeout(timer);
      clearImmediate(immediate);
      [timer, immediate] = [undefined, undefined];
      if (finished || checking) return;
      checking = true;
      try {
        // Nothing is awaited unless it has to be, so that most polls see the terminal as it was at their event.
        const turn = pace();
        if (turn) await turn;
        const [began, wasOver] = [performance.now(), terminal.over];
        const answer = poll();
        const satisfied = typeof answer === 'boolean' ? answer : await answer;
        polledAt = performance.now();
        restMs = Math.max(FLOOD_MS, (polledAt - began) * REST_FACTOR);
        if (satisfied || wasOver || signal?.aborted || polledAt >= deadline) {
          finish();
          resolve(satisfied);
          return;
        }
        const pause = Math.max(
          (polledAt - changedAt) * QUIET_SHARE,
          eager < 0 && changedAt > polledAt - 1 ? restMs : 1,
        );
        timer = setTimeout(check, Math.min(pause, LONGEST_PAUSE_MS, deadline - polledAt));
      } catch (error) {
        finish();
        reject(error);
      } finally {
        checking = false;
      }
    }
    check();
  });
}
