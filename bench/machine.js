import { closeSync, fsync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { launch } from '../test/support/gateway-process.js';
import { median, timed } from './measure.js';

// What the machine itself takes, with the same pause as between requests. The ratios to webhook depend on it.

const SAMPLES = 100;

/** The median time for which a bash that does nothing else waits for `command`. */
export async function startMs(command) {
  const script = `exec 9<> <(:); for ((i = 0; i < ${SAMPLES}; i++)); do
    read -r -t 0.015 -u 9; a=$EPOCHREALTIME; ${command} >/dev/null; b=$EPOCHREALTIME; echo $((\${b/./} - \${a/./}))
  done`;
  const bash = launch(['bash', '--norc', '-c', script], { env: { PATH: process.env.PATH, LANG: 'C.UTF-8' } });
  await bash.closed;
  return median(bash.stdout.trim().split('\n').map(Number)) / 1000;
}

/** The median time to sync a new file of a ticket's size. */
export async function syncMs() {
  const folder = mkdtempSync(join(tmpdir(), 'shellgate-bench-'));
  const times = [];
  try {
    for (let count = 0; count < SAMPLES; count++) {
      await sleep(15);
      const descriptor = openSync(join(folder, String(count)), 'wx');
      writeSync(descriptor, Buffer.alloc(700));
      times.push(await timed(() => promisify(fsync)(descriptor)).finally(() => closeSync(descriptor)));
    }
    return median(times);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
