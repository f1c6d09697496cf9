import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

let count = 0;

/** A new session in a folder of its own, which holds `files`. Its `call` sends a POST and gives the JSON reply. */
export async function workspace(gateway, files = {}) {
  const session = `work-${++count}`;
  const folder = join(gateway.folder, session);
  const path = (name) => join(folder, name);
  mkdirSync(folder);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content);
  }
  await gateway.json('/session', { name: session, cwd: folder });
  return {
    session,
    folder,
    path,
    bytes: (name) => readFileSync(path(name)),
    shell: (cmd) => gateway.shell(cmd, { session }),
    async call(route, parameters) {
      const body = JSON.stringify({ hash: gateway.env.HASH, session, format: 'json', ...parameters });
      return (await fetch(gateway.url + route, { method: 'POST', body })).json();
    },
  };
}
