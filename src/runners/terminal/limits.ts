export const DEFAULT_SIZE = { cols: 120, rows: 40 };
// The emulator needs two columns for a wide character, and line editors fail on one row.
export const MIN_SIZE = { cols: 2, rows: 2 };
export const MAX_SIZE = { cols: 500, rows: 200 };
// A line takes 12 bytes for each column once it is used: 14 MB for all of them at the default width.
export const SCROLLBACK_LINES = 10_000;
// Line editors take seconds over this much.
export const MAX_INPUT_BYTES = 1024 * 1024;
// The command is one argument of bash, and Linux takes 128 KB for one.
export const MAX_START_BYTES = 100_000;

/** The words that every debugger's profile gives a meaning to. */
export const DEBUG_ACTIONS = [
  'step_in',
  'step_over',
  'step_out',
  'continue',
  'print',
  'backtrace',
  'break',
  'locals',
  'source',
] as const;
export type DebugAction = (typeof DEBUG_ACTIONS)[number];
