import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { holderOf, inSession, sandboxedKey, startSandboxGateway } from '../support/access.js';
import { startFarHost } from '../support/places.js';
import { lacks } from '../support/tools.js';

const ROUNDS = Array.from({ length: 12 }, (_, round) => round);

test.skipIf(lacks('bubblewrap') || lacks('sshd'))(
  'every acknowledged change to a file is in it, whichever keys and hosts made the others',
  async () => {
    const gateway = await startSandboxGateway(await startFarHost());
    const first = sandboxedKey(gateway);
    const second = sandboxedKey(gateway, { directory: first.directory });
    const writers = [first, second, inSession(holderOf(gateway)), inSession(holderOf(gateway), 'far')];
    await gateway.json('/session', { name: 'far', host: 'far' });
    await Promise.all(writers.map((writer) => writer.shell('true')));
    const path = first.path('shared.txt');
    writeFileSync(path, writers.flatMap(({ session }) => ROUNDS.map((round) => `old ${session} ${round}\n`)).join(''));

    async function write({ session, call }) {
      const acknowledged = [];
      for (const round of ROUNDS) {
        const [old, edited, appended] = ['old', 'edited', 'appended'].map((word) => `${word} ${session} ${round}\n`);
        for (const [line, route, change] of [
          [edited, '/file/edit', { old, new: edited }],
          [appended, '/file/write', { content: appended, append: true }],
        ]) {
          const { error } = await call(route, { path, ...change });
          if (error) expect(error).toMatchObject({ code: 'file_changed' });
          else acknowledged.push(line);
        }
      }
      return acknowledged;
    }
    const acknowledged = (await Promise.all(writers.map(write))).flat();

    const lines = readFileSync(path, 'utf8').split(/(?<=\n)/);
    expect(lines.filter((line) => !line.startsWith('old ')).sort()).toEqual(acknowledged.sort());
    expect(acknowledged.filter((line) => line.startsWith('edited')).length).toBeGreaterThanOrEqual(ROUNDS.length);
  },
);
