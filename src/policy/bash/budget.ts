// Wrappers, scripts and function calls inside one another.
const MAX_DEPTH = 24;
// Text that is looked at again, or made by expansion, may come to this much more than a multiple of the command.
const SPARE_CHARS = 1_000_000;
// The parser's time grows with the square of the substitutions that are open at once.
const MAX_OPEN_SUBSTITUTIONS = 500;

/** Keeps the work on a command in proportion to its length, whatever it expands to. */
export class Budget {
  #chars: number;
  #depth = 0;

  constructor(commandChars: number) {
    this.#chars = SPARE_CHARS + 8 * commandChars;
  }

  get isLow(): boolean {
    return this.#chars < SPARE_CHARS / 2;
  }

  spend(chars: number): void {
    this.#chars -= chars;
    if (this.#chars < 0) throw new RangeError('The analysis is over its budget.');
  }

  /** Gives `undefined` instead of going too deep. */
  deeper<Result>(chars: number, work: () => Result): Result | undefined {
    if (this.#depth === MAX_DEPTH) return undefined;
    this.spend(chars);
    this.#depth++;
    const result = work();
    this.#depth--;
    return result;
  }
}

/** A rough count that ignores quoting, made before the parser sees the text. */
export function nestsTooDeeply(script: string): boolean {
  let open = 0;
  for (const [mark] of script.matchAll(/[$<>]\(|\$\{|[)}]/g)) {
    open = Math.max(0, open + (mark.length === 2 ? 1 : -1));
    if (open > MAX_OPEN_SUBSTITUTIONS) return true;
  }
  return false;
}
