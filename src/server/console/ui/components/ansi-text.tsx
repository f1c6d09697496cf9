import Anser from 'anser';
import { useMemo } from 'preact/hooks';
import { toHex } from '../../../../runners/terminal/screen/palette.js';

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: escape sequences are made of them.
/** All but colours: titles and links, cursor moves, other controls, and a sequence that has only begun. */
const NOT_COLOUR =
  /\x1b[\]P_^][^\x07\x1b]*(?:\x07|\x1b\\)?|\x1b\[[0-?]*[ -/]*(?:[@-ln-~]|$)|\x1b(?!\[)[ -/]*[0-~]?|[\0-\x08\x0b\x0c\x0e-\x1a\x1c-\x1f\x7f]/g;
const COLOURS = /\x1b\[[\d;]*m/g;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: as above.

/** Output as text with its colours. A line that was drawn over, as a progress bar is, shows its last state. */
export function AnsiText({ text }: { text: string }) {
  return useMemo(() => {
    const lines = text.replace(NOT_COLOUR, '').split('\n').map(lastState);
    const parts = Anser.ansiToJson(lines.join('\n'), { use_classes: true, remove_empty: true });
    return (
      <span>
        {parts.map(({ content, fg, bg, fg_truecolor, bg_truecolor, decorations }, index) => {
          if (!fg && !bg && decorations.length === 0) return content;
          const style = { color: colour(fg, fg_truecolor), backgroundColor: colour(bg, bg_truecolor) };
          return (
            <span key={index} class={decorations.join(' ')} style={style}>
              {content}
            </span>
          );
        })}
      </span>
    );
  }, [text]);
}

function lastState(line: string): string {
  if (!line.includes('\r')) return line;
  const states = line.split('\r');
  const last = states.findLastIndex((state) => state.replace(COLOURS, '') !== '');
  return states.map((state, index) => (index === last ? state : (state.match(COLOURS)?.join('') ?? ''))).join('');
}

/** The sixteen named ones follow the theme. */
function colour(name: string | null, channels: string | null): string | undefined {
  if (!name) return undefined;
  if (name === 'ansi-truecolor') return `rgb(${channels})`;
  return name.startsWith('ansi-palette-')
    ? toHex(Number(name.slice('ansi-palette-'.length)))
    : `var(--${name.replace('bright-', '')})`;
}
