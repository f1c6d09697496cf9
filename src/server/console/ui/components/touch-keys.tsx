import type { TerminalLink } from '../terminal/link.js';

const KEYS = { Esc: '\x1b', Tab: '\t', 'Ctrl+C': '\x03' };
const ARROWS = { '←': 'D', '↓': 'B', '↑': 'A', '→': 'C' };

/** Those that a phone's keyboard lacks. */
export function TouchKeys({ link, control }: { link: TerminalLink; control: boolean }) {
  const key = (name: string, press: () => void, pressed?: boolean) => (
    // The focus stays on the screen, or the keyboard would close.
    <button
      key={name}
      type="button"
      aria-pressed={pressed}
      onPointerDown={(event) => event.preventDefault()}
      onClick={press}
    >
      {name}
    </button>
  );
  const toggleControl = () => {
    link.holdControl(!control);
    link.screen.terminal.focus();
  };
  return (
    <div class="touch-keys">
      {key('Ctrl', toggleControl, control)}
      {Object.entries(KEYS).map(([name, text]) => key(name, () => link.type(text)))}
      {Object.entries(ARROWS).map(([name, end]) => key(name, () => link.pressArrow(end)))}
    </div>
  );
}
