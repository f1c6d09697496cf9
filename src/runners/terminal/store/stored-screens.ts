import { Semaphore } from '../../../base/semaphore.js';
import type { GrowingMask } from '../../../output/mask.js';
import type { Emulator } from '../screen/emulator.js';
import type { Screen } from '../screen/screen.js';
import type { TerminalFolder } from './terminal-folder.js';

// The screens of this many ended terminals stay in memory. Any other is rebuilt from disk.
const KEPT_SCREENS = 4;
// Each screen that is being rebuilt holds a whole scrollback.
const REPLAYS = 2;

interface Kept {
  /** As its holder gave it, without scrollback or the content of images. */
  last?: Screen | undefined;
  rebuilt?: Promise<Emulator>;
}

/** The screens that no holder can give. The emulator is loaded when the first has to be rebuilt. */
export class StoredScreens {
  readonly #kept = new Map<string, Kept>();
  readonly #replays = new Semaphore(REPLAYS);

  constructor(private readonly mask: GrowingMask) {
    // A holder's screen hides only the secrets that were known when it was made.
    mask.grown.on(() => this.#kept.clear());
  }

  keep(folder: TerminalFolder, last: Screen): void {
    this.#remember(folder, { last });
  }

  async read(folder: TerminalFolder, { scrollback = 0, forPicture = false }, ended: boolean): Promise<Screen> {
    // Nothing writes to an emulator that was rebuilt from disk, so it always gives a screen.
    const read = async (emulator: Promise<Emulator>) =>
      (await (await emulator).screenWithScrollback(this.mask, scrollback, forPicture)) as Screen;
    const kept = this.#kept.get(keyOf(folder));
    if (kept) this.#remember(folder, kept);
    if (kept?.last && scrollback === 0 && !(forPicture && kept.last.images)) return kept.last;
    if (kept?.rebuilt) return read(kept.rebuilt);
    const release = await this.#replays.take();
    const rebuilt = import('./replay.js').then(({ replay }) => replay(folder));
    if (ended) this.#remember(folder, { ...kept, rebuilt });
    rebuilt.catch(() => this.#kept.delete(keyOf(folder)));
    return read(rebuilt).finally(release);
  }

  #remember(folder: TerminalFolder, kept: Kept): void {
    this.#kept.delete(keyOf(folder));
    this.#kept.set(keyOf(folder), kept);
    const [oldest] = this.#kept.keys();
    if (oldest && this.#kept.size > KEPT_SCREENS) this.#kept.delete(oldest);
  }
}

/** A session that was cleared uses the same paths again. */
function keyOf({ path, record }: TerminalFolder): string {
  return `${record.started_at} ${path}`;
}
