import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';

let sessions = 0;

/**
 * Drives the terminal `main` of a new session, which has a directory of its own. Each method gives the JSON reply.
 * `open` and `run` wait for longer than a test may, so a reply that is held without reason fails it.
 */
export function terminalIn(gateway, session = `terminal-${++sessions}`) {
  const folder = join(gateway.folder, session);
  mkdirSync(folder, { recursive: true });
  const call = (route) => async (parameters) => {
    const body = JSON.stringify({ hash: gateway.env.HASH, session, format: 'json', ...parameters });
    return (await fetch(`${gateway.url}/terminal/${route}`, { method: 'POST', body })).json();
  };
  const terminal = {
    session,
    folder,
    ...Object.fromEntries(
      ['send', 'screen', 'read', 'mouse', 'resize', 'close', 'macro'].map((name) => [name, call(name)]),
    ),
    open: (parameters) => call('open')({ cwd: folder, wait: 3600, ...parameters }),
    start: (cmd, parameters) => terminal.open({ cmd, ...parameters }),
    run: (cmd, parameters) => call('run')({ cmd, wait: 3600, ...parameters }),
    ticket: (ticket, parameters) => gateway.ticket(ticket, { session, ...parameters }),
    get: (route, parameters) => gateway.get(`/terminal/${route}`, { session, ...parameters }),
    text: async (route, parameters) => (await terminal.get(route, parameters)).text(),
    write: (name, content) => writeFileSync(join(folder, name), content),
    /** Waits until the screen matches, and fails with the screen if it never does. */
    async shows(until, parameters) {
      const reply = await (parameters ? terminal.send : terminal.screen)({ until, wait: 30, ...parameters });
      expect(reply, reply.screen).toMatchObject({ matched: true });
      return reply;
    },
  };
  return terminal;
}

/** A command that sets these modes, and prints in hex the first `count` bytes that it is sent. */
export function byteReader(count, modes = '') {
  return `stty raw -echo; printf '${modes}ready\\r\\n'; bytes=$(head -c ${count} | od -An -v -tx1 | tr -d ' \\n'); echo "got:$bytes."`;
}

export async function bytesRead(terminal) {
  await terminal.shows('got:\\w*\\.');
  return Buffer.from(/got:(\w*)/.exec((await terminal.read()).output)[1], 'hex').toString('latin1');
}
