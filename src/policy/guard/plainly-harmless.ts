import type { Circumstances } from '../policy.js';

// Syntax that can spell a word without showing it, or define a function.
const OPAQUE = /[\\`{(\0]|\$[^A-Za-z_?]|function|printf|xargs/;
const SETS_A_VALUE = /=|set\b/;
// Every catastrophe but a fork bomb needs one of these. An option may be glued to its front, as in `env -Srm`.
const TELLTALE = /(?:rm|find|rsync|chmod|chown|chgrp|dev)\b/;
const NULL_DEVICE = /\/dev\/null(?![^\s;&|])/g;

/**
 * True only if `guard` would find nothing in the command. It spares most commands the parser, which takes 3 MB to load.
 * A doubt costs a parse, and never a refusal.
 */
export function isPlainlyHarmless(command: string, { cwd, home, stdin }: Circumstances): boolean {
  if (cwd?.startsWith('/dev') || home?.startsWith('/dev')) return false;
  const text = stdin ? `${command}\n${stdin}` : command;
  if (OPAQUE.test(text)) return false;
  const bare = text.replace(/['"]/g, '');
  if (OPAQUE.test(bare) || (bare.includes('$') && SETS_A_VALUE.test(bare))) return false;
  return !TELLTALE.test(bare.replace(NULL_DEVICE, ''));
}
