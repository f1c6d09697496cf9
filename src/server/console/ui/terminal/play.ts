import { post } from '../api.js';
import type { Screen } from './screen.js';

// Longer pauses are cut to this.
const LONGEST_PAUSE_SECONDS = 2;
const TICK_MS = 30;

export interface Playback {
  /** 0 pauses, and infinity goes to the end. It may be changed at any time. */
  speed: number;
  signal: AbortSignal;
  onTime(seconds: number): void;
}

/** Plays a recording as it arrives, so one of any size starts at once. */
export async function play(screen: Screen, target: object, playback: Playback): Promise<void> {
  let last = 0;
  for await (const line of lines(await post('terminal_recording', target, playback.signal))) {
    const event = JSON.parse(line);
    if (!Array.isArray(event)) {
      screen.reset(event.width, event.height);
      continue;
    }
    const [seconds, kind, data] = event as [number, string, string];
    await wait(Math.min(seconds - last, LONGEST_PAUSE_SECONDS) * 1000, playback);
    if (playback.signal.aborted) return;
    last = seconds;
    playback.onTime(seconds);
    if (kind === 'r') screen.resize(...(data.split('x').map(Number) as [number, number]));
    // Only a large one is waited for, which is enough to keep the screen from falling behind.
    else if (data.length < 1000) screen.terminal.write(data);
    else await new Promise<void>((resolve) => screen.terminal.write(data, resolve));
  }
}

async function wait(ms: number, playback: Playback): Promise<void> {
  for (
    let left = ms;
    (left > 1 || playback.speed === 0) && playback.speed < Number.POSITIVE_INFINITY && !playback.signal.aborted;
  ) {
    const step = playback.speed === 0 ? TICK_MS : Math.min(TICK_MS, left / playback.speed);
    await new Promise((resolve) => setTimeout(resolve, step));
    left -= step * playback.speed;
  }
}

async function* lines(response: Response): AsyncGenerator<string> {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = '';
  for (let part = await reader?.read(); part && !part.done; part = await reader?.read()) {
    const whole = (rest + part.value).split('\n');
    rest = whole.pop() ?? '';
    yield* whole;
  }
}
