import { StartupError } from '../base/errors.js';

/** Each flag that was given, with its values in order. A switch has an empty one. */
export type Flags = Record<string, string[] | undefined>;

export function single(flags: Flags, name: string): string | undefined {
  const [value, ...more] = flags[name] ?? [];
  if (more.length > 0) throw new StartupError(`--${name} may be given only once.`);
  return value;
}
