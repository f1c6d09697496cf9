import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { StartupError } from '../base/errors.js';

/** Asks on the terminal, or takes one line of stdin for each question. */
export class Questions {
  #hidden = false;
  #open: { reader: ReturnType<typeof createInterface>; lines: AsyncIterator<string> } | undefined;

  async ask(question: string, hidden = false): Promise<string> {
    this.#open ??= this.#start();
    const { reader, lines } = this.#open;
    reader.setPrompt(`${question} `);
    reader.prompt();
    this.#hidden = hidden;
    const { value, done } = await lines.next();
    this.#hidden = false;
    if (hidden || done || !reader.terminal) process.stderr.write('\n');
    if (done) throw new StartupError('No answer came, so nothing was saved.');
    return value;
  }

  close(): void {
    this.#open?.reader.close();
  }

  #start() {
    const output = new Writable({
      write: (chunk, _encoding, done) => {
        if (!this.#hidden) process.stderr.write(chunk);
        done();
      },
    });
    const reader = createInterface({ input: process.stdin, output, terminal: !!process.stdin.isTTY, historySize: 0 });
    return { reader, lines: reader[Symbol.asyncIterator]() };
  }
}
