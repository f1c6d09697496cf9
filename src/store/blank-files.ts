import { closeSync, open, openSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { FILE_MODE } from '../base/files.js';

// Refilled in batches, so that few commands compete with the work.
const MOST = 16;
const FEWEST = 4;

/**
 * Empty files, made ahead of time. Finding a free inode can take as long as all the rest of a short command, notably
 * on ext4 after many files were deleted, while giving a file its name is always quick.
 */
export class BlankFiles {
  readonly #ready: { path: string; descriptor: number }[] = [];
  #made = 0;
  #filling: Promise<void> | undefined;
  #closed = false;

  constructor(private readonly folder: string) {
    for (const name of readdirSync(folder)) rmSync(join(folder, name), { force: true });
  }

  /** Opens a new, empty file for writing. The caller has made sure that `path` is free. */
  create(path: string): number {
    if (this.#ready.length <= FEWEST) this.#filling ??= this.#fill();
    const blank = this.#ready.pop();
    if (blank) {
      try {
        renameSync(blank.path, path);
        return blank.descriptor;
      } catch {
        // The ordinary way works across file systems too, or gives the error that matters.
        closeSync(blank.descriptor);
        rmSync(blank.path, { force: true });
      }
    }
    return openSync(path, 'wx+', FILE_MODE);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#filling;
    for (const { descriptor } of this.#ready.splice(0)) closeSync(descriptor);
  }

  async #fill(): Promise<void> {
    do {
      const path = join(this.folder, String(++this.#made));
      const descriptor = await promisify(open)(path, 'wx+', FILE_MODE).catch(() => undefined);
      if (descriptor === undefined) break;
      this.#ready.push({ path, descriptor });
    } while (!this.#closed && this.#ready.length < MOST);
    this.#filling = undefined;
  }
}
