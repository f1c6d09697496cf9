import { MAX_INPUT_BYTES, MAX_SIZE, MIN_SIZE } from '../../runners/terminal/limits.js';
import { isValidName, NAME_RULE } from '../../store/sessions/session-names.js';
import * as p from '../parameters.js';

export const newName = p.name.refine(isValidName);

/** Says which terminal. */
export const target = {
  session: p.session,
  terminal: p.optional(newName, `The terminal's name; the default is main. ${NAME_RULE}`),
};

export const generation = p.optional(
  p.count(1, 999_999_999),
  'Reads an earlier start of this terminal, counted from 1.',
);

/** Says what the reply's screen waits for. */
export const waiting = {
  until: p.optional(p.pattern, 'A regular expression that ends the wait when the screen matches.'),
  idle: p.optional(p.seconds(86_400), 'The wait ends when the screen has not changed for this many seconds.'),
  wait: p.optional(
    p.seconds(86_400),
    'The most seconds to wait. Alone, it waits until the program asks for input. It is up to 86400.',
  ),
};

export const size = {
  cols: p.optional(p.count(MIN_SIZE.cols, MAX_SIZE.cols), `The width, from ${MIN_SIZE.cols} to ${MAX_SIZE.cols}.`),
  rows: p.optional(p.count(MIN_SIZE.rows, MAX_SIZE.rows), `The height, from ${MIN_SIZE.rows} to ${MAX_SIZE.rows}.`),
};

export const TOO_MUCH_INPUT = 'It is over the limit of 1 MB. Write it to a file with /shell instead.';

export const typed = p.anyText.refine((value) => Buffer.byteLength(value) <= MAX_INPUT_BYTES, TOO_MUCH_INPUT);
