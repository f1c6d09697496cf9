import { z } from 'zod';
import { GatewayError, invalidParameter, quoted } from '../../base/errors.js';
import { asString } from '../../base/strings.js';
import { SCREEN_FORMATS } from '../../replies/screen-reply.js';
import { AFTER_INPUT } from '../../runners/terminal/await-screen.js';
import { MOUSE_ACTIONS, MOUSE_BUTTONS, notListening } from '../../runners/terminal/input/mouse.js';
import { MAX_SIZE } from '../../runners/terminal/limits.js';
import { type Cell, findText, type Screen } from '../../runners/terminal/screen/screen.js';
import { liveTerminal, nameOf } from '../../work/terminal-access.js';
import { defineChange, inSession } from '../operation.js';
import * as p from '../parameters.js';
import { FOR_SCREENS } from '../services.js';
import { replyWithScreen, reportInput, sendInput } from './input-receipt.js';
import { target, waiting } from './terminal-parameters.js';

const col = p.count(1, MAX_SIZE.cols);
const row = p.count(1, MAX_SIZE.rows);
const notches = z.preprocess(
  (value) => (/^\s*-?\d+$/.test(asString(value)) ? Number(value) : value),
  z.int().min(-100).max(100).refine(Boolean),
);

const parameters = z.object({
  ...target,
  action: p.optional(p.oneOf(MOUSE_ACTIONS), 'click (the default), double, drag, move or scroll.'),
  col: p.optional(col, `The column, from 1 to the width, which is at most ${MAX_SIZE.cols}.`),
  row: p.optional(row, `The row, from 1 to the height, which is at most ${MAX_SIZE.rows}.`),
  on_text: p.optional(
    p.line(MAX_SIZE.cols),
    'Text on the screen to point at, in place of col. With row, it is looked for there.',
  ),
  button: p.optional(p.oneOf(MOUSE_BUTTONS), 'left (the default), middle or right.'),
  to_col: p.optional(col, 'The column in which a drag ends, from 1.'),
  to_row: p.optional(row, 'The row in which a drag ends, from 1.'),
  amount: p.optional(notches, 'Notches to scroll, up to 100: positive is down and negative up. The default is 1.'),
  ...waiting,
});

type Input = z.infer<typeof parameters>;

export const terminalMouse = defineChange({
  name: 'terminal_mouse',
  summary: 'Clicks, drags or scrolls in a terminal.',
  effect: 'type',
  uses: [...FOR_SCREENS, 'typed'],
  formats: SCREEN_FORMATS,
  parameters,
  target: inSession,
  identity: ({ action, col, row, on_text, button, to_col, to_row, amount, ...input }) => [
    nameOf(input),
    action,
    col,
    row,
    on_text,
    button,
    to_col,
    to_row,
    amount,
  ],

  async act(input, context) {
    const live = liveTerminal(context, input);
    const { action = 'click', button = 'left', amount = 1 } = input;
    const send = async () => {
      const status = await live.look({ drain: true });
      live.checkOpen();
      if (status?.modes.mouse === 'none') throw notListening('the mouse');
      const screen = await context.terminals.screenOf({ folder: live.folder, live });
      const [at, ...others] = locate(input, screen);
      if (action === 'drag' && !input.to_col && !input.to_row)
        throw invalidParameter('to_col', 'A drag needs to_col or to_row.');
      const to = onScreen({ col: input.to_col ?? at.col, row: input.to_row ?? at.row }, screen, 'to_');
      await live.point({ action, button, at, to, amount });
      reportInput(context, live);
      const more =
        others.length > 0 ? ` It is in ${others.length + 1} places; row, or col and row, chooses another.` : '';
      return input.on_text ? [`The text is at row ${at.row}, col ${at.col}.${more}`] : [];
    };
    return live.withLock(() => sendInput(live, send));
  },

  reply: replyWithScreen(AFTER_INPUT),
});

function locate({ action, col, row, on_text }: Input, screen: Screen): [Cell, ...Cell[]] {
  if (on_text && col) throw invalidParameter('col', 'Send either on_text or col. row may go with both.');
  if (on_text) {
    const [first, ...others] = findText(screen, on_text).filter((cell) => cell.row === (row ?? cell.row));
    if (first) return [first, ...others];
    throw new GatewayError(
      'text_not_found',
      `The text ${quoted(on_text)} is not ${row ? `in row ${row}` : 'on the screen'}`,
      'Nothing was sent. It must stand in one row, exactly as /terminal/screen shows it. Or send col and row.',
    );
  }
  if (col && row) return [onScreen({ col, row }, screen, '')];
  if (action === 'scroll' && !col && !row)
    return [{ col: Math.ceil(screen.cols / 2), row: Math.ceil(screen.rows / 2) }];
  throw invalidParameter(col ? 'row' : 'col', 'Send both col and row, counted from 1, or on_text.');
}

function onScreen(cell: Cell, { cols, rows }: Screen, prefix: string): Cell {
  if (cell.col <= cols && cell.row <= rows) return cell;
  throw invalidParameter(
    prefix + (cell.col > cols ? 'col' : 'row'),
    `The screen has ${cols} columns and ${rows} rows. Nothing was sent.`,
  );
}
