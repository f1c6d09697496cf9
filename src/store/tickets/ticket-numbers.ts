import { constants, existsSync } from 'node:fs';
import { opendir } from 'node:fs/promises';
import { readText, syncPath, withFile, writeAt } from '../../base/files.js';

/** The names that a ticket may have: Shellgate writes `1.ticket`, LLMASS `01.ticket`. */
export function ticketPaths(folder: string, number: number): [string, ...string[]] {
  const path = `${folder}/${number}.ticket`;
  return number < 10 ? [path, `${folder}/0${number}.ticket`] : [path];
}

/** A session's ticket numbers. The highest is kept in a file, so that no command has to list the folder. */
export class TicketNumbers {
  #highest: number | undefined;

  constructor(
    private readonly folder: string,
    private readonly counterPath: string,
  ) {}

  async highest(): Promise<number> {
    if (this.#highest === undefined) {
      // Anything but a whole counter is rebuilt from the folder.
      const start =
        Number(/^ *(\d+)\n$/.exec(readText(this.counterPath) ?? '')?.[1]) || ((await this.list()).at(-1) ?? 0);
      this.#highest ??= start;
    }
    // The counter is not synced, and LLMASS does not keep it, so it may be behind.
    while (this.#exists(this.#highest + 1)) this.#highest++;
    return this.#highest;
  }

  /** Notes that a number is taken, also for when its ticket has been removed. */
  record(number: number): void {
    this.#highest = Math.max(number, this.#highest ?? 0);
    const text = Buffer.from(`${String(this.#highest).padStart(15)}\n`);
    withFile(this.counterPath, constants.O_WRONLY | constants.O_CREAT, (descriptor) => writeAt(descriptor, text, 0));
  }

  /** Frees the number of a ticket that was withdrawn, if no later one has been taken. */
  release(number: number): void {
    if (this.#highest === number) this.record(--this.#highest);
  }

  /** Needed before tickets are removed: from then on the counter alone knows their numbers. */
  async sync(): Promise<void> {
    this.record(await this.highest());
    await syncPath(this.counterPath);
  }

  /** The numbers from `from` on, or the `last` of those, oldest first. */
  async select(from: number, last: number): Promise<number[]> {
    const highest = await this.highest();
    const first = Math.max(from, highest - last + 1, 1);
    if (highest - first < 1000) {
      const numbers = Array.from({ length: highest - first + 1 }, (_, index) => first + index);
      if (numbers.every((number) => this.#exists(number))) return numbers;
    }
    return (await this.list()).filter((number) => number >= from).slice(-last);
  }

  async list(): Promise<number[]> {
    const numbers = new Set<number>();
    for await (const { name } of await opendir(this.folder, { bufferSize: 1024 })) {
      if (/^(0[1-9]|[1-9]\d{0,8})\.ticket$/.test(name)) numbers.add(Number.parseInt(name, 10));
    }
    return [...numbers].sort((a, b) => a - b);
  }

  #exists(number: number): boolean {
    return ticketPaths(this.folder, number).some((path) => existsSync(path));
  }
}
