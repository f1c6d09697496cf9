/** Characters that move the cursor, hide, reorder their neighbours or pass for a space. The console uses this too. */
export const INVISIBLE = /((?![\n ])[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}])/gu;

export function spell(character: string): string {
  return `\\u{${character.codePointAt(0)?.toString(16)}}`;
}

/** Text from a model, as it is safe to show to somebody who must decide on it. */
export function visible(text: string): string {
  return text.replace(INVISIBLE, spell);
}
