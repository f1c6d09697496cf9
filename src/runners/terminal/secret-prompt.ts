import { STARS, type TypedLine } from './input/typed-line.js';
import type { CursorLine } from './screen/screen.js';

const ASKS_FOR_PASSWORD = /\b(pass(word|phrase|code)|pin)\b[^:]{0,120}[:?›»] *$/i;
/** The rest of a dialog's field, and its frame. */
const EMPTY_FIELD = /^[_ ]*([│|].*)?$/;

/**
 * A program that shows a star for each key reads the terminal as any line editor does, so only the screen tells them
 * apart: by the question before anything is typed, and afterwards by stars that were not typed.
 */
export function looksLikeSecret({ before, after, alternate }: CursorLine, typed: TypedLine): boolean {
  if (!EMPTY_FIELD.test(after)) return false;
  let shown = 0;
  while (shown < before.length && STARS.includes(before.charAt(before.length - 1 - shown))) shown++;
  // In an editor, keys move the cursor over any text.
  if (alternate) return shown > typed.stars && shown === typed.length && after !== '';
  if (shown > typed.stars && shown <= typed.length) return true;
  // With this much typed, the question may be the echo of it.
  const question = ASKS_FOR_PASSWORD.exec(before.slice(0, before.length - shown));
  return question !== null && typed.length < question[0].length + shown;
}
