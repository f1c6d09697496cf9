import { copyFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { GatewayError } from '../../base/errors.js';
import { makeFolder } from '../../base/files.js';
import { orDamage } from '../records.js';
import { readSnapshot, type Snapshot, writeSnapshot } from './snapshot.js';

/** What carries from one of a session's commands to the next, in one place. */
export class SessionState {
  /** When `moveTo` was last called. */
  movedAt = 0;
  /** The running ticket whose changes it will keep. */
  owner: number | undefined;
  #stored: Snapshot | GatewayError | undefined;
  #saved = true;

  constructor(readonly path: string) {
    this.#stored = orDamage(() => readSnapshot(path));
  }

  /** A damaged file is read again each time, since the owner may have mended it. */
  get stored(): Snapshot | GatewayError | undefined {
    if (this.#stored instanceof Error) this.#stored = orDamage(() => readSnapshot(this.path));
    return this.#stored;
  }

  /** Throws if the file is damaged. */
  get snapshot(): Snapshot | undefined {
    const { stored } = this;
    if (stored instanceof Error) throw stored;
    return stored;
  }

  /** An unchanged state keeps its identity, by which its shell is found, and costs no write. */
  set({ cwd, script }: Snapshot): void {
    const before = this.snapshot;
    if (before?.cwd === cwd && before.script === script) return;
    if (before?.doubtful) copyFileSync(this.path, `${this.path}.cut`);
    this.#stored = { cwd, script };
    this.#saved = false;
    this.save();
  }

  moveTo(cwd: string): void {
    this.movedAt = Date.now();
    this.set({ cwd, script: this.snapshot?.script ?? '' });
  }

  /** Writes a state that a full disk refused. */
  save(): void {
    if (this.#saved || !this.snapshot) return;
    makeFolder(dirname(this.path));
    writeSnapshot(this.path, this.snapshot);
    this.#saved = true;
  }

  /** Call it before bash reads the file, which may have been damaged or deleted since it was written. */
  verify(): void {
    if (!this.snapshot) return;
    const now = orDamage(() => readSnapshot(this.path));
    if (now instanceof Error) this.#stored = now;
    if (now instanceof Error) throw now;
    if (!now) this.#saved = false;
    this.save();
  }
}
