/** As `String`, which throws for JSON such as `{"toString":1}`. */
export function asString(value: unknown): string {
  try {
    return String(value);
  } catch {
    return '[object Object]';
  }
}

/** Without the run of `characters` at its end. A pattern such as /x+$/ takes quadratic time over a long run elsewhere. */
export function trimEndOf(text: string, characters: string): string {
  let end = text.length;
  while (end > 0 && characters.includes(text[end - 1] as string)) end--;
  return text.slice(0, end);
}
