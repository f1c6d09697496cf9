import type { Flags } from './flags.js';

export interface Subcommand {
  usage: string;
  summary: string;
  /** How many words it takes, at least and at most. The default is none. */
  takes?: [number, number];
  /** One without a `value` is a switch. */
  flags?: Record<string, { value?: string; help: string }>;
  run(args: string[], flags: Flags): Promise<void>;
}
