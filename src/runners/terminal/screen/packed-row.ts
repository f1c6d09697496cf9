import { type Colour, rgbToHex } from './palette.js';
import { PLAIN, type Row, rowText, type Span, type Style, UNDERLINE_STYLES } from './screen.js';

const FLAGS = ['bold', 'dim', 'italic', 'underline', 'inverse', 'struck'] as const;
const COLOUR_BITS = 25;
const RGB = 1 << 24;
const WORDS_PER_SPAN = 4;

/** A row in a tenth of the memory that its spans take as objects. They are made anew each time that they are asked for. */
export class PackedRow implements Row {
  constructor(
    readonly text: string,
    /**
     * For each span: its text's length, its column and width, its flags and foreground, and its underline's style and
     * background. The few whose underline has a colour follow an entry without width, which has that as its foreground.
     */
    readonly layout: Uint32Array,
    readonly wrapped: boolean,
  ) {}

  static of(row: Row): PackedRow {
    if (row instanceof PackedRow) return row;
    const layout: number[] = [];
    for (const { text, col, width, style } of row.spans) {
      const flags = FLAGS.reduce((bits, name, bit) => bits | (Number(style[name]) << bit), 0);
      const front = (flags << COLOUR_BITS) | packColour(style.foreground);
      const underline = style.underlineStyle ? UNDERLINE_STYLES.indexOf(style.underlineStyle) + 1 : 0;
      if (style.underlineColour !== undefined) layout.push(0, 0, packColour(style.underlineColour), 0);
      layout.push(text.length, (col << 16) | width, front, (underline << COLOUR_BITS) | packColour(style.background));
    }
    return new PackedRow(rowText(row), new Uint32Array(layout), row.wrapped);
  }

  get end(): number {
    const place = this.layout.at(1 - WORDS_PER_SPAN) ?? 0;
    return (place >> 16) + (place & 0xffff);
  }

  get spans(): Span[] {
    const spans: Span[] = [];
    const word = (at: number) => this.layout[at] ?? 0;
    for (let [at, from] = [0, 0]; at < this.layout.length; from += word(at), at += WORDS_PER_SPAN) {
      const text = this.text.slice(from, from + word(at));
      const place = word(at + 1);
      if (place === 0) continue;
      const style = unpackStyle(word(at + 2), word(at + 3));
      if (at > 0 && word(at - 3) === 0) style.underlineColour = unpackColour(word(at - 2));
      spans.push({ text, col: place >> 16, width: place & 0xffff, style });
    }
    return spans;
  }
}

function packColour(colour: Colour): number {
  return typeof colour === 'string' ? RGB | Number.parseInt(colour.slice(1), 16) : (colour ?? -1) + 1;
}

function unpackColour(word: number): Colour {
  const bits = word & (RGB - 1);
  return word & RGB ? rgbToHex(bits) : bits === 0 ? undefined : bits - 1;
}

function unpackStyle(front: number, back: number): Style {
  const style = { ...PLAIN, foreground: unpackColour(front), background: unpackColour(back) };
  if (back >> COLOUR_BITS) style.underlineStyle = UNDERLINE_STYLES[(back >> COLOUR_BITS) - 1];
  for (let bit = 0; front >> (COLOUR_BITS + bit) > 0; bit++)
    style[FLAGS[bit] as (typeof FLAGS)[number]] = ((front >> (COLOUR_BITS + bit)) & 1) === 1;
  return style;
}
