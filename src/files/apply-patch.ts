import { parsePatch } from 'diff';
import { GatewayError, invalidParameter, quoted } from '../base/errors.js';
import { toLf, trimEndOf } from '../base/strings.js';
import { applyExactly, applySplices, endNear, type Splice } from './line-ends.js';
import { describeNearest } from './nearest-lines.js';
import { type Edited, several } from './replace-text.js';

interface Hunk {
  /** The line, from 0, at which it says that it starts. */
  start: number | undefined;
  lines: string[];
}

/** Applies a unified diff. Its lines must be there exactly, though not at the numbers that it gives. */
export function applyUnifiedDiff(original: string, patch: string): Edited {
  const head = patch.split(/^@@/m, 1)[0] ?? '';
  if (/^\+\+\+ \/dev\/null/m.test(head)) throw wrong('It deletes a file, which rm in /shell does.');
  if (/^--- \/dev\/null/m.test(head) && original !== '') {
    throw new GatewayError(
      'patch_failed',
      'The patch makes a new file, and this one exists',
      'Nothing was changed. /file/write replaces a file.',
    );
  }
  // diff writes a file's own CRs, and none in its headers. Such a patch is taken to the letter if it fits so.
  if (patch.includes('\r\n') && !/^@@[^\n]*@@\r$/m.test(patch)) {
    try {
      return applyHunks(original, readHunks(patch), true);
    } catch (error) {
      if (!(error instanceof GatewayError)) throw error;
    }
  }
  return applyHunks(original, readHunks(toLf(patch)), false);
}

function applyHunks(original: string, hunks: Hunk[], literal: boolean): Edited {
  const hadEnd = original === '' || original.endsWith('\n');
  const padded = hadEnd ? original : original + (literal ? '\n' : endNear(original, original.length));
  const text = literal ? padded : toLf(padded);
  const starts = [0];
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) starts.push(at + 1);

  const splices: Splice[] = [];
  let [floor, wantsEnd] = [0, hadEnd];
  for (const [index, hunk] of hunks.entries()) {
    let position = locate(text, starts, hunk, floor, index + 1);
    for (const [at, line] of hunk.lines.entries()) {
      const [sign, content] = [line[0], `${line.slice(1)}\n`];
      if (sign === '\\') wantsEnd = hunk.lines[at - 1]?.[0] === '-';
      else if (sign === ' ') position += content.length;
      else {
        if (splices.at(-1)?.to !== position) splices.push({ from: position, to: position, text: '' });
        const splice = splices.at(-1) as Splice;
        if (sign === '+') splice.text += content;
        else splice.to = position += content.length;
      }
    }
    floor = position;
  }
  const result = (literal ? applyExactly : applySplices)(padded, splices);
  return { text: wantsEnd ? result : result.replace(literal ? /\n$/ : /\r?\n$/, ''), count: hunks.length };
}

/** Of several places that fit, the one nearest to the stated line, as `patch` takes. */
function locate(text: string, starts: number[], { start, lines }: Hunk, floor: number, number: number): number {
  const old = lines.flatMap((line) => (/^[ -]/.test(line) ? `${line.slice(1)}\n` : [])).join('');
  const stated = start === undefined ? undefined : starts[start];
  if (old === '' && text === '') return 0;
  if (stated !== undefined && stated >= floor && text.startsWith(old, stated)) return stated;
  const places: number[] = [];
  for (let at = old ? text.indexOf(old, floor) : -1; at >= 0; at = text.indexOf(old, at + 1)) {
    if (at === 0 || text[at - 1] === '\n') places.push(at);
  }
  if (places.length === 0) {
    throw new GatewayError(
      'patch_failed',
      `Hunk ${number} of the patch does not apply`,
      `Nothing was changed. Its context and removed lines must be exactly as in the file, and hunks in the file's order. ${describeNearest(text, old)}`,
    );
  }
  if (start === undefined && places.length > 1)
    throw several(text, places, `hunk ${number}`, 'Give it more context, or line numbers.');
  const distance = (place: number) => Math.abs(place - (stated ?? text.length));
  return places.reduce((best, place) => (distance(place) < distance(best) ? place : best));
}

/** Models miscount a hunk's lines and trim its blank ones, so the headers are made anew before it is parsed. */
function readHunks(patch: string): Hunk[] {
  const body = trimEndOf(patch.replace(/^\s*```\w*\n([\s\S]*)\n```\s*$/, '$1'), '\n');
  const [head = '', ...parts] = body
    .split(/(?<=^|\n)(?=@@)/)
    .flatMap((part, at) => (at === 0 && part.startsWith('@@') ? ['', part] : part));
  const files = (`${head}\n${parts.join('')}`.match(/^--- .*\n\+\+\+ .*\n+@@/gm) ?? []).length;
  if (files > 1) throw wrong('It changes several files. Send one request for each.');
  if (parts.length === 0) throw wrong('It has no hunk.');
  return parts.map((part, index) => {
    const [header = '', ...given] = part.replace(/\n$/, '').split('\n');
    const lines = given.map((line) => line || ' ');
    const stray = lines.findIndex((line) => !/^[ +\-\\]/.test(line));
    if (stray >= 0)
      throw wrong(
        `Line ${stray + 1} of hunk ${index + 1}, ${quoted(lines[stray])}, starts with neither a space, + nor -.`,
      );
    const count = (signs: RegExp) => lines.filter((line) => signs.test(line)).length;
    const [oldLines, newLines] = [count(/^[ -]/), count(/^[ +]/)];
    const stated = /^@@ -(\d+)/.exec(header)?.[1];
    const hunk = parsePatch(`@@ -${stated ?? 1},${oldLines} +1,${newLines} @@\n${lines.join('\n')}\n`)[0]?.hunks[0];
    if (!hunk || !lines.some((line) => /^[+-]/.test(line))) throw wrong(`Hunk ${index + 1} changes nothing.`);
    return { start: stated === undefined ? undefined : Math.max(0, hunk.oldStart - 1), lines: hunk.lines };
  });
}

function wrong(problem: string): GatewayError {
  return invalidParameter(
    'patch',
    `${problem} Nothing was changed. Send a unified diff: a line such as @@ -3,2 +3,2 @@, then lines that start with a space, - or +.`,
  );
}
