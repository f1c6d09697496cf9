import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { requireDescriptors } from '../../../base/descriptors.js';
import { GatewayError, quoted } from '../../../base/errors.js';
import { makeFolder } from '../../../base/files.js';
import { turnToStart } from '../../../base/start-turn.js';

const MAIN = fileURLToPath(new URL('../holder/main.js', import.meta.url));
const START = fileURLToPath(new URL('scripts/start-holder.sh', import.meta.url));
/** What Node needs to load, and the holder to find `ps` and `ssh`. Each terminal's environment comes over the socket. */
const PASSED = ['PATH', 'LD_LIBRARY_PATH', 'TMPDIR'];
// Left alone, V8 lets the young heap grow to 32 MB under a flood, and keeps it.
const NODE_FLAGS = ['--max-semi-space-size=4'];
const GIVE_UP_MS = 30_000;

/** Starts a holder with its socket in `folder`. It waits for the gateway until `connect` has settled. */
export async function startHolder<T>(folder: string, connect: (name: string) => Promise<T>): Promise<T> {
  makeFolder(folder);
  // Some systems ignore the mode of a socket, so its folder is what keeps other users out.
  chmodSync(folder, 0o700);
  await turnToStart();
  requireDescriptors();
  const env = Object.fromEntries(PASSED.map((name) => [name, process.env[name]]));
  const words = ['--norc', '-p', START, process.execPath, ...NODE_FLAGS, MAIN, folder];
  const child = spawn('bash', words, { cwd: '/', env, detached: true });
  const timer = setTimeout(() => child.kill('SIGKILL'), GIVE_UP_MS);
  try {
    const said = text(child.stderr).catch(() => '');
    const ended = once(child, 'close').then(
      () => said,
      (error: Error) => error.message,
    );
    const started = await Promise.race([once(child.stdout, 'data'), ended]);
    if (typeof started === 'string') throw notStarted(started);
    clearTimeout(timer);
    return await connect(String(started[0]).trim());
  } finally {
    clearTimeout(timer);
    for (const stream of child.stdio) stream?.destroy();
    child.unref();
  }
}

export function notStarted(said: string): GatewayError {
  const reason = /^\w*Error\b.*/m.exec(said)?.[0] ?? said.trim().split('\n', 1)[0];
  return new GatewayError(
    'shell_failed',
    `A terminal could not be started: ${quoted(reason?.slice(0, 300) || 'the process that holds terminals has ended')}`,
    "Send the request again. If that fails too, the machine's owner must check that bash is on the gateway's PATH, that SESSIONS_DIR can hold a socket, and that the system has processes to spare.",
  );
}
