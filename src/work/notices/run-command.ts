import { execa } from 'execa';
import { onAbort } from '../../base/abort.js';
import { requireDescriptors } from '../../base/descriptors.js';
import { userEnvironment } from '../../hosts/environment.js';
import { LOOK_AHEAD } from '../../output/mask.js';
import { json } from './formats/json.js';
import type { Sender } from './sender.js';
import { readable, shorten } from './text.js';

const TIMEOUT_SECONDS = 30;
const STDERR_CHARS = 300;
// What a program left running in the background may hold its pipes for ever, so they are closed this long after its end.
const DRAIN_MS = 100;

export const runCommand: Sender = async (message, { settings, env, cwd, mask }, signal) => {
  requireDescriptors();
  const subprocess = execa(settings.NOTIFY_COMMAND as string, [], {
    input: `${json(message).body}\n`,
    cwd,
    env: userEnvironment(env, settings.HASH),
    extendEnv: false,
    // It gets a process group of its own, so that a script that hangs is ended with all that it started.
    detached: true,
    stdout: 'ignore',
    buffer: false,
    reject: false,
  });
  let [stderr, timedOut] = ['', false];
  subprocess.stderr?.setEncoding('utf8').on('data', (text: string) => {
    stderr = (stderr + text).slice(0, STDERR_CHARS + LOOK_AHEAD);
  });
  subprocess.once('exit', () =>
    setTimeout(() => {
      subprocess.stdin?.destroy();
      subprocess.stderr?.destroy();
    }, DRAIN_MS),
  );
  const timer = setTimeout(() => {
    timedOut = true;
    killGroup(subprocess.pid);
  }, TIMEOUT_SECONDS * 1000);
  const dispose = onAbort(signal, () => killGroup(subprocess.pid));
  const result = await subprocess;
  clearTimeout(timer);
  dispose();

  if (subprocess.exitCode === 0) return undefined;
  if (timedOut) return { reason: `The program did not end in ${TIMEOUT_SECONDS} s, and was stopped.` };
  if (subprocess.pid === undefined) {
    const reason = `The program could not be started (${result.code}). Check that it is there and executable, and its #! line.`;
    return { reason, permanent: /^E(NOENT|ACCES|NOTDIR|NOEXEC)$/.test(result.code ?? '') };
  }
  const said = shorten(readable(mask(stderr).trim()), STDERR_CHARS);
  const ending = subprocess.signalCode ?? `exit code ${subprocess.exitCode}`;
  // Shells give these two codes for a program that is missing or cannot be run.
  const permanent = subprocess.exitCode === 126 || subprocess.exitCode === 127;
  return { reason: `The program ended with ${ending}${said ? `: ${said}` : '.'}`, permanent };
};

function killGroup(pid: number | undefined): void {
  try {
    if (pid) process.kill(-pid, 'SIGKILL');
  } catch {
    // The group has ended by itself.
  }
}
