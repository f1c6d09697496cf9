import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Emitter } from '../../base/emitter.js';
import { createOnce, makeFolder, namesIn } from '../../base/files.js';

/** The sign-ins that were ended before their time. Each is an empty file, named by its claim, which starts with its expiry. */
export class SignOuts {
  readonly added = new Emitter<[]>();
  /** Those that the disk has refused. They hold until the gateway stops. */
  readonly #unstored = new Set<string>();

  constructor(private readonly folder: string) {}

  has(claim: string): boolean {
    return this.#unstored.has(claim) || existsSync(join(this.folder, claim));
  }

  add(claim: string): void {
    this.#unstored.add(claim);
    this.added.emit();
    for (const name of namesIn(this.folder))
      if (Number.parseInt(name, 10) * 1000 <= Date.now()) rmSync(join(this.folder, name), { force: true });
    makeFolder(this.folder);
    createOnce(join(this.folder, claim), '');
    this.#unstored.delete(claim);
  }
}
