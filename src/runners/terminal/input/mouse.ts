import { GatewayError } from '../../../base/errors.js';
import { CELL } from '../screen/cell-size.js';
import type { InputModes } from '../screen/emulator.js';
import type { Cell } from '../screen/screen.js';

export const MOUSE_ACTIONS = ['click', 'double', 'drag', 'move', 'scroll'] as const;
export const MOUSE_BUTTONS = ['left', 'middle', 'right'] as const;

export interface Gesture {
  action: (typeof MOUSE_ACTIONS)[number];
  button: (typeof MOUSE_BUTTONS)[number];
  at: Cell;
  /** Where a drag ends. */
  to: Cell;
  /** Notches of the wheel; up if negative. */
  amount: number;
}

interface MouseEvent {
  code: number;
  at: Cell;
  release?: true;
}

const NO_BUTTON = 3;
const MOTION = 32;
const WHEEL_UP = 64;
const WHEEL_DOWN = 65;
// The oldest encoding has one byte for a position, and adds 32 to it.
const MAX_BYTE_POSITION = 223;

/** The reports for a gesture, of the kinds and in the encoding that the program asked for. */
export function encodeGesture(gesture: Gesture, { mouse, mouseEncoding }: InputModes): Buffer[] {
  if (mouse === 'none') throw notListening('the mouse');
  if (gesture.action === 'move' && mouse !== 'any') throw notListening('mouse movement, only to its buttons');
  if (gesture.action === 'scroll' && mouse === 'x10') throw notListening('the mouse wheel, only to its buttons');
  const wanted = ({ code, release }: MouseEvent) =>
    release ? mouse !== 'x10' : !(code & MOTION) || mouse === 'drag' || mouse === 'any';
  return eventsOf(gesture)
    .filter(wanted)
    .map((event) => encodeEvent(event, mouseEncoding));
}

export function notListening(what: string): GatewayError {
  return new GatewayError(
    'mouse_not_enabled',
    `The program is not listening to ${what}`,
    'Nothing was sent. Use /terminal/send with keys such as tab, down, pagedown and enter, or turn the mouse on in the program.',
  );
}

function eventsOf({ action, button, at, to, amount }: Gesture): MouseEvent[] {
  const code = MOUSE_BUTTONS.indexOf(button);
  const click: MouseEvent[] = [
    { code, at },
    { code, at, release: true },
  ];
  switch (action) {
    case 'click':
      return click;
    case 'double':
      return [...click, ...click];
    case 'drag':
      return [
        { code, at },
        { code: code + MOTION, at: to },
        { code, at: to, release: true },
      ];
    case 'move':
      return [{ code: NO_BUTTON + MOTION, at }];
    case 'scroll':
      return Array.from({ length: Math.abs(amount) }, () => ({ code: amount < 0 ? WHEEL_UP : WHEEL_DOWN, at }));
  }
}

function encodeEvent({ code, at: { col, row }, release }: MouseEvent, encoding: InputModes['mouseEncoding']): Buffer {
  if (encoding === 'sgr' || encoding === 'pixels') {
    const [x, y] =
      encoding === 'sgr' ? [col, row] : [(col - 0.5) * CELL.width, (row - 0.5) * CELL.height].map(Math.ceil);
    return Buffer.from(`\x1b[<${code};${x};${y}${release ? 'm' : 'M'}`);
  }
  const button = 32 + (release ? NO_BUTTON : code);
  if (encoding === 'urxvt') return Buffer.from(`\x1b[${button};${col};${row}M`);
  if (encoding === 'bytes' && col > MAX_BYTE_POSITION) throw notListening(`the mouse past column ${MAX_BYTE_POSITION}`);
  return Buffer.from(
    `\x1b[M${String.fromCharCode(button, 32 + col, 32 + row)}`,
    encoding === 'utf8' ? 'utf8' : 'latin1',
  );
}
