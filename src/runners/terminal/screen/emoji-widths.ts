// The console's page bundles this file too, so it imports nothing.

/** xterm.js's measure of characters. Properties are `state << 3 | width << 1 | joins`, for the cell so far. */
interface Widths {
  readonly version: string;
  wcwidth(code: number): 0 | 1 | 2;
  charProperties(code: number, preceding: number): number;
}

interface Measured {
  unicode: { register(widths: Widths): void; activeVersion: string };
}

const [JOINER, AS_EMOJI] = [0x200d, 0xfe0f];
// The state is the cell's last visible character, with this bit if a joiner has followed it.
const AFTER_JOINER = 1 << 21;
const NEWER_EMOJI = [
  [0x1f6d5, 0x1f6df],
  [0x1f7f0, 0x1f7f0],
  [0x1f90c, 0x1f93a],
  [0x1f947, 0x1f9ff],
  [0x1fa70, 0x1faff],
] as const;

/**
 * Gives characters the widths of `unicode11`, which are the C library's, and an emoji two cells however many it is joined
 * from. xterm.js's addon for graphemes would do that too, but under Node it reads its tables from the wrong bytes.
 */
export function useEmojiWidths(terminal: Measured, unicode11: { activate(terminal: never): void }): void {
  const register = (base: Widths) => terminal.unicode.register(withEmoji(base));
  unicode11.activate({ unicode: { register } } as never);
  terminal.unicode.activeVersion = 'emoji';
}

function withEmoji(base: Widths): Widths {
  const wcwidth = (code: number) =>
    code >= NEWER_EMOJI[0][0] && NEWER_EMOJI.some(([from, to]) => code >= from && code <= to) ? 2 : base.wcwidth(code);
  return {
    version: 'emoji',
    wcwidth,
    charProperties(code, preceding) {
      if (code >= 0x20 && code < 0x7f) return (code << 3) | 2;
      const state = preceding >> 3;
      const last = state & ~AFTER_JOINER;
      const lastWidth = (preceding >> 1) & 3;
      const width = wcwidth(code);
      if (lastWidth === 0) return properties(code, width, false);
      if (width === 0) {
        const widened = code === AS_EMOJI && is(/\p{Emoji}/u, last);
        return properties(code === JOINER ? last | AFTER_JOINER : last, widened ? 2 : lastWidth, true);
      }
      const joins =
        (state !== last && isPictograph(last) && isPictograph(code)) ||
        (isSkinTone(code) && is(/\p{Emoji_Modifier_Base}/u, last)) ||
        (lastWidth === 1 && isFlagLetter(code) && isFlagLetter(last));
      return properties(code, joins ? 2 : width, joins);
    },
  };
}

function properties(state: number, width: number, joins: boolean): number {
  return (state << 3) | (width << 1) | Number(joins);
}

function is(kind: RegExp, code: number): boolean {
  return kind.test(String.fromCodePoint(code));
}

function isPictograph(code: number): boolean {
  return isSkinTone(code) || is(/\p{Extended_Pictographic}/u, code);
}

function isSkinTone(code: number): boolean {
  return code >= 0x1f3fb && code <= 0x1f3ff;
}

function isFlagLetter(code: number): boolean {
  return code >= 0x1f1e6 && code <= 0x1f1ff;
}
