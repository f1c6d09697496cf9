/** A colour as a program set it: 0 to 255 from the palette, `#rrggbb`, or `undefined` for the terminal's own. */
export type Colour = number | string | undefined;

export const FOREGROUND = '#e5e5e5';
export const BACKGROUND = '#121212';

const NAMES = ['black', 'red', 'green', 'yellow', 'blue', 'magenta', 'cyan', 'white'];
const BASIC = ['#000000', '#cd3131', '#0dbc79', '#d7c210', '#2458b8', '#bc3fbc', '#11a8cd', '#d0d0d0'];
const BRIGHT = ['#767676', '#f14c4c', '#23d18b', '#f5f543', '#5c9dff', '#d670d6', '#4cd4f5', '#ffffff'];

export function toHex(colour: number | string): string {
  if (typeof colour === 'string') return colour;
  if (colour < 16) return (colour < 8 ? BASIC : BRIGHT)[colour % 8] as string;
  if (colour >= 232) return rgbToHex((8 + (colour - 232) * 10) * 0x10101);
  const level = (step: number) => (Math.floor((colour - 16) / step) % 6) * 40;
  const [red = 0, green = 0, blue = 0] = [level(36), level(6), level(1)].map((value) => value && value + 55);
  return rgbToHex((red << 16) | (green << 8) | blue);
}

export function rgbToHex(rgb: number): string {
  return `#${rgb.toString(16).padStart(6, '0')}`;
}

export function channels(hex: string): string[] {
  return [hex.slice(1, 3), hex.slice(3, 5), hex.slice(5)];
}

export function colourName(colour: Colour): string {
  if (colour === undefined) return 'default';
  return typeof colour === 'number' && colour < 16
    ? `${colour < 8 ? '' : 'bright '}${NAMES[colour % 8]}`
    : toHex(colour);
}
