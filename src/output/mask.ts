import { Emitter } from '../base/emitter.js';
import { ListedValues } from './secrets/listed-values.js';
import { findKeyEndings, findPrivateKeys, type OpenKey } from './secrets/private-keys.js';
import { merged, type Range, starOut } from './secrets/ranges.js';
import { NAMED_KEY, WELL_KNOWN } from './secrets/token-shapes.js';
import { Tokens } from './secrets/tokens.js';

/** How far before a page a secret may start and still be masked in it. The largest keys in use have about 13 KB. */
export const LOOK_BACK = 64 * 1024;
/** How many characters of a secret it may take to know it for one. */
export const LOOK_AHEAD = 4096;

export interface Secrets {
  /** Hidden wherever they appear: the owner's key, and what the owner lists. */
  values: string[];
  /** Whether well-known tokens and private keys are hidden too. The gateway's named keys always are. */
  shapes: boolean;
}

/** Hides secrets, with one character for each that it hides. */
export type MaskText = (text: string) => string;

/** What the masking of a long text must remember from one part to the next. It is `{}` at the start. */
export interface MaskState {
  /** What the earlier parts held of the current line. */
  line?: string;
  key?: OpenKey | undefined;
}

export interface Mask extends MaskText {
  /** Where the secrets are, in order. */
  find(text: string): Range[];
  /** Only the listed values, which need no line ends to be told from other text. */
  findListed(text: string): Range[];
  /** Masks the next part of a long text. One that ends inside a line needs `LOOK_AHEAD` characters in `ahead`. */
  next(state: MaskState, part: string, ahead?: string): { text: string; state: MaskState };
  /** How much of a text that may go on can be shown: all but an end that may be the start of a secret. */
  unfinished(text: string, state?: MaskState): number;
}

export interface GrowingMask extends Mask {
  /** Hides these too from now on, wherever the mask is in use. */
  add(values: string[]): void;
  /** From these, another process can make the same mask. */
  secrets(): Secrets;
  readonly grown: Emitter;
}

export function createMask({ values, shapes }: Secrets): GrowingMask {
  const known = new Set(values);
  const grown = new Emitter();
  let listed = new ListedValues(values);
  const tokens = new Tokens(shapes ? [NAMED_KEY, ...WELL_KNOWN] : [NAMED_KEY]);

  function search(text: string, key?: OpenKey) {
    const keys = shapes ? findPrivateKeys(text, key) : undefined;
    return { keys, ranges: merged(listed.find(text).concat(tokens.find(text), keys?.ranges ?? [])) };
  }

  function find(text: string): Range[] {
    const { ranges } = search(text);
    return shapes ? merged(ranges.concat(findKeyEndings(text))) : ranges;
  }

  function next({ line = '', key }: MaskState, part: string, ahead = '') {
    const whole = line + part + ahead;
    const { ranges, keys } = search(whole, key);
    const end = line.length + part.length;
    const state = part.endsWith('\n')
      ? { key: keys?.open }
      : { line: whole.slice(Math.max(0, end - LOOK_BACK), end), key };
    return { text: starOut(whole, ranges, line.length, end), state };
  }

  function unfinished(text: string, { line = '', key }: MaskState = {}): number {
    const whole = line + text;
    const { ranges, keys } = search(whole, key);
    const start = Math.min(listed.unfinished(whole), tokens.unfinished(whole), keys?.unfinished ?? whole.length);
    const around = ranges.find(([from, to]) => from <= start && start < to);
    // What is masked already need not wait. Nor may it be cut, or the rest would no longer be known for a secret.
    return around?.[1] === whole.length ? text.length : Math.max(0, (around?.[0] ?? start) - line.length);
  }

  function add(more: string[]): void {
    if (more.every((value) => known.has(value))) return;
    for (const value of more) known.add(value);
    listed = new ListedValues([...known]);
    grown.emit();
  }

  const findListed = (text: string) => listed.find(text);
  const secrets = () => ({ values: [...known], shapes });
  const methods = { find, findListed, next, unfinished, add, secrets, grown };
  return Object.assign((text: string) => starOut(text, find(text)), methods);
}

/** For text that only the gateway looks at. */
export const NO_MASK: Mask = Object.assign((text: string) => text, {
  find: () => [],
  findListed: () => [],
  next: (state: MaskState, text: string) => ({ text, state }),
  unfinished: (text: string) => text.length,
});
