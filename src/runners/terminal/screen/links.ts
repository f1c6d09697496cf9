import type { Terminal } from '@xterm/headless';
import type { MaskText } from '../../../output/mask.js';
import { findMarks, type MarkedRun } from './cell-marks.js';
import { type Link, type Screen, textBetween } from './screen.js';

const KEPT_ADDRESSES = 2000;
// This is the limit of VTE and iTerm2. A longer address is left out, since a part of it would lead elsewhere.
const MAX_ADDRESS_CHARS = 2083;
const MAX_LINKS = 200;
const MAX_LISTED_CHARS = 32_000;
const MAX_TEXT_CHARS = 200;

interface Internals {
  _core: { _oscLinkService: { registerLink(link: { uri: string }): number } };
}

/** The addresses of OSC 8 links. Cells hold only their ids. */
export class Links {
  /** The one that was used longest ago is first. */
  readonly #ids = new Map<string, number>();
  readonly #addresses = new Map<number, string>();
  #lastId = 0;

  constructor(private readonly terminal: Terminal) {
    // xterm.js's own list has no limit, and makes every scroll slower for each link in it.
    (terminal as unknown as Internals)._core._oscLinkService.registerLink = ({ uri }) => this.#idOf(uri);
  }

  /** Where the links are now, with their addresses, which are not masked. */
  find(scrollback: number): MarkedRun<string>[] {
    if (this.#lastId === 0) return [];
    const { buffer, cols } = this.terminal;
    return findMarks(buffer.active, cols, scrollback, ({ urlId }) => this.#addresses.get(urlId));
  }

  #idOf(uri: string): number {
    if (uri.length > MAX_ADDRESS_CHARS) return 0;
    const id = this.#ids.get(uri) ?? ++this.#lastId;
    // A copy, since a slice would keep the whole sequence in memory.
    const address = this.#addresses.get(id) ?? Buffer.from(uri).toString();
    this.#ids.delete(address);
    this.#ids.set(address, id);
    this.#addresses.set(id, address);
    if (this.#ids.size > 2 * KEPT_ADDRESSES) this.#forgetOld();
    return id;
  }

  /** Many at a time, since finding a map's first entry gets slower with each one that was deleted before it. */
  #forgetOld(): void {
    for (const [address, id] of this.#ids) {
      if (this.#ids.size === KEPT_ADDRESSES) return;
      this.#ids.delete(address);
      this.#addresses.delete(id);
    }
  }
}

/** The last links of the screen. Their text comes from its rows, where secrets are masked already. */
export function describeLinks(runs: MarkedRun<string>[], { lines, rows }: Screen, mask: MaskText): Link[] {
  const links: Link[] = [];
  let chars = 0;
  let below: MarkedRun<string> | undefined;
  for (const run of runs.slice(-MAX_LINKS).reverse()) {
    const at = lines.length - rows + run.row - 1;
    const line = lines[at];
    if (!line || chars > MAX_LISTED_CHARS) break;
    const goesOn = below?.mark === run.mark && below.row === run.row + 1 && below.from === 0 && lines[at + 1]?.wrapped;
    const rest = goesOn ? links.pop() : undefined;
    const text = textBetween(line, run.from, run.to) + (rest?.text ?? '');
    links.push({ row: run.row, col: run.from + 1, text, url: rest?.url ?? mask(run.mark) });
    if (!rest) chars += run.mark.length;
    below = run;
  }
  // A text that is the address stays whole, so that a reply can tell that it has nothing to add.
  return links
    .reverse()
    .map((link) => (link.text === link.url ? link : { ...link, text: link.text.slice(0, MAX_TEXT_CHARS) }));
}
