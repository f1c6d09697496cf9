import { dirname } from 'node:path';
import { makeFolder } from '../../base/files.js';
import { readSnapshot, type Snapshot, writeSnapshot } from './snapshot.js';

/** What carries from one of a session's commands to the next, in one place. */
export class SessionState {
  /** When `moveTo` was last called. */
  movedAt = 0;
  #snapshot: Snapshot | undefined;
  #saved = true;

  constructor(readonly path: string) {
    this.#snapshot = readSnapshot(path);
  }

  get snapshot(): Snapshot | undefined {
    return this.#snapshot;
  }

  /** An unchanged state keeps its identity, by which its shell is found, and costs no write. */
  set({ cwd, script }: Snapshot): void {
    if (this.#snapshot?.cwd === cwd && this.#snapshot.script === script) return;
    this.#snapshot = { cwd, script };
    this.#saved = false;
    this.save();
  }

  moveTo(cwd: string): void {
    this.movedAt = Date.now();
    this.set({ cwd, script: this.#snapshot?.script ?? '' });
  }

  /** Writes a state that a full disk refused. */
  save(): void {
    if (this.#snapshot && !this.#saved) {
      makeFolder(dirname(this.path));
      writeSnapshot(this.path, this.#snapshot);
    }
    this.#saved = true;
  }
}
