import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { GatewayError, quoted } from '../../base/errors.js';
import type { TerminalFiles } from '../../hosts/host.js';
import type { Pty, PtyRequest, Size } from '../../hosts/pty/pty.js';
import type { LaunchPlan } from './launch-plan.js';
import { MarkerReader, type PromptMarker } from './prompt-markers.js';

// The launcher only reads a file and enters a directory, but that may be on a disk that does not answer.
const GIVE_UP_MS = 20_000;

export interface LaunchRequest {
  plan: LaunchPlan;
  size: Size;
  cwd: string;
  files: TerminalFiles;
  tag: string;
  /** Where the host finds the request's variables, if it has any. */
  envPath: string | undefined;
}

export interface Launched {
  pty: Pty;
  /** Hands over what has come so far, and from then on all as it comes. */
  listen(receive: (part: Buffer | PromptMarker) => void): void;
  /** The last bytes, if they were held back as the possible start of a marker. */
  rest(): Buffer | undefined;
}

/** Resolves when the program is about to start, with the markers by which its processes are found. */
export async function launch(
  start: (request: PtyRequest) => Promise<Pty>,
  { plan, size, cwd, files, tag, envPath = '' }: LaunchRequest,
): Promise<Launched> {
  const nonce = randomBytes(8).toString('hex');
  const markers = new MarkerReader(nonce);
  const early: (Buffer | PromptMarker)[] = [];
  let report: (found: boolean | undefined) => void;
  const reported = new Promise<boolean | undefined>((resolve) => {
    report = resolve;
  });
  let receive = (part: Buffer | PromptMarker) => {
    if (!Buffer.isBuffer(part) && part.kind === 'launch') report(part.found);
    else early.push(Buffer.isBuffer(part) ? Buffer.from(part) : part);
  };
  const { command, programs, integrated, env } = plan;
  const args = [tag, nonce, files.statePath, cwd, command, programs.join('\n'), integrated ? '1' : '', envPath, ...env];
  const onOutput = (bytes: Buffer) => {
    for (const part of markers.read(bytes)) receive(part);
  };
  const pty = await start({ script: join(files.scripts, 'launch.sh'), args, size, onOutput }).catch((error) => {
    throw error instanceof GatewayError ? error : failed((error as Error).message);
  });

  const timer = setTimeout(() => report(undefined), GIVE_UP_MS);
  void pty.exited.then(() => report(undefined));
  const found = await reported;
  clearTimeout(timer);
  if (!found) {
    pty.hangUp();
    throw found === false
      ? notInstalled(plan.programs)
      : failed(Buffer.concat(early.filter(Buffer.isBuffer)).toString());
  }
  return {
    pty,
    rest: () => markers.rest(),
    listen(listener) {
      receive = listener;
      for (const part of early.splice(0)) listener(part);
    },
  };
}

function notInstalled(programs: string[]): GatewayError {
  return new GatewayError(
    'program_not_found',
    `${programs[0]} is not installed`,
    `Nothing was started. The session's PATH has no ${programs.join(' or ')}. Install it, add its folder to PATH with /shell, or give its full path in cmd.`,
  );
}

function failed(said: string): GatewayError {
  return new GatewayError(
    'shell_failed',
    `A terminal could not be started: ${quoted(said.trim().split('\n', 1)[0]?.slice(0, 300) || 'bash did not answer')}`,
    "The machine's owner must check that bash is on the gateway's PATH, and that the system has terminals and processes to spare.",
  );
}
