import { setTimeout as sleep } from 'node:timers/promises';
import type { Channel } from './channel.js';

/** Gives a function that has `step` run soon: never twice at once, and with a rest between. Calls meanwhile count once. */
export function pump(channel: Channel, restMs: number, step: () => Promise<unknown>): () => void {
  let [wanted, busy] = [false, false];
  const run = async () => {
    busy = true;
    while (wanted && channel.open) {
      wanted = false;
      await channel.attempt(step);
      await sleep(restMs, undefined, { ref: false });
    }
    busy = false;
  };
  return () => {
    wanted = true;
    if (!busy) void run();
  };
}
