import fc from 'fast-check';
import { expect, vi } from 'vitest';
import { tryInline } from '../../src/base/bounded.ts';
import { GatewayError } from '../../src/base/errors.ts';
import { runs } from '../support/seed.js';

/** `FUZZ_RUNS=100 npm test -- fuzz` tries a hundred times as many cases. */
const FACTOR = Number(process.env.FUZZ_RUNS ?? 1);
if (FACTOR > 1) vi.setConfig({ testTimeout: 0 });

// Linear work on a megabyte takes a fraction of a second, and quadratic work many minutes.
export const MEGABYTE = 1024 * 1024;
const HANG_MS = 30_000;

export const check = (property, count) => fc.assert(property, runs(count * FACTOR));

/** Without shrinking, in which each step could hang again. */
export const checkLarge = (property, count) => fc.assert(property, { ...runs(count * FACTOR), endOnFailure: true });

/** Gives the result of `run`, and ends it if it hangs. The test's own timeout cannot stop code that never yields. */
export function finish(run) {
  const done = tryInline(run, HANG_MS);
  if (!done) throw new Error('It did not finish.');
  return done.result;
}

/** Gives `undefined` for one of the gateway's own errors, and lets any other fail the test. */
export function unlessRefused(run) {
  try {
    return run();
  } catch (error) {
    return refusal(error);
  }
}

export function refusal(error) {
  if (!(error instanceof GatewayError)) throw error;
  expect(error.message).toMatch(/^.{1,2000}$/s);
  expect(error.hint).toMatch(/^.{1,20000}$/s);
}

export const textOf = (pieces, maxLength = 30) =>
  fc.array(fc.constantFrom(...pieces), { maxLength, size: 'max' }).map((parts) => parts.join(''));

/** One of `samples`, with a few stretches cut out or replaced. */
export function mangled(samples, pieces) {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(4), fc.constantFrom('', ...pieces)), { maxLength: 4 });
  return fc.tuple(fc.constantFrom(...samples), edits).map(([sample, list]) =>
    list.reduce((text, [place, cut, piece]) => {
      const at = place % (text.length + 1);
      return text.slice(0, at) + piece + text.slice(at + cut);
    }, sample),
  );
}

/** The arguments of `pump`, which unlike its result are short enough to report. */
export const pumpOf = (pieces) => fc.tuple(textOf(pieces, 3), textOf(pieces, 4).filter(Boolean), textOf(pieces, 3));

export const fill = (fragment, length = MEGABYTE) => fragment.repeat(Math.floor(length / fragment.length));

export const pump = ([start, fragment, end], length) => start + fill(fragment, length) + end;

export const cuts = fc.array(fc.nat(), { maxLength: 8 });

export function cutAt(bytes, places) {
  const ends = [...places.map((place) => place % (bytes.length + 1)), bytes.length].sort((a, b) => a - b);
  return ends.map((end, index) => bytes.subarray(ends[index - 1] ?? 0, end));
}
