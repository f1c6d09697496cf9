import { quoted, StartupError } from './errors.js';

const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

/** Reads a time such as `30m`, which was given for `flag`. */
export function secondsOf(text: string, flag: string): number {
  const [, amount, unit = ''] = /^(\d{1,9}(?:\.\d+)?) ?([smhdw])$/.exec(text.trim()) ?? [];
  const seconds = Number(amount) * (UNIT_SECONDS[unit] ?? 0);
  if (seconds > 0 && seconds < 100 * 365 * 86_400) return seconds;
  throw new StartupError(`${flag} is ${quoted(text)}. It must be a time such as 90s, 30m, 12h, 7d or 2w.`);
}
