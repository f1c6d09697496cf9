import { INVISIBLE, spell } from '../../output/invisible.js';

/** At most `length` UTF-16 units, with no character split. */
export function shorten(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

/** Spells out the characters that hide or reorder text, but leaves tabs and emoji as they are. */
export function readable(text: string): string {
  const lines = text.replaceAll('\r\n', '\n');
  return lines.replace(INVISIBLE, (character: string, _group: string, at: number) => {
    const inEmoji = /\p{Emoji}(\ufe0f|\ufe0f?\u200d)$/u.test(lines.slice(Math.max(0, at - 3), at + 1));
    return character === '\t' || inEmoji ? character : spell(character);
  });
}
