import type { Readable, Writable } from 'node:stream';
import { execa } from 'execa';
import { requireDescriptors } from '../../base/descriptors.js';

/** The local process that carries a connection: ssh, bwrap, or a host's own command. */
export interface Tunnel {
  stdin: Writable;
  stdout: Readable;
  stderr: Readable;
  /** Its descriptor 3, if that was asked for. */
  extra: Readable | undefined;
  /** Resolves when it has exited, with why it could not be started, if so. */
  exited: Promise<string>;
  kill(): void;
}

export function startTunnel([program = '', ...args]: string[], env: Record<string, string>, extra = false): Tunnel {
  requireDescriptors();
  // Detached, so that it has no terminal to ask on, and Ctrl+C at the gateway's does not reach it.
  const subprocess = execa(program, args, {
    cwd: '/',
    env,
    extendEnv: false,
    detached: true,
    cleanup: false,
    reject: false,
    buffer: false,
    stdio: ['pipe', 'pipe', 'pipe', extra ? 'pipe' : 'ignore'],
  });
  const { stdin, stdout, stderr, pid } = subprocess;
  let running = true;
  stdin.on('error', () => {});
  return {
    stdin,
    stdout,
    stderr,
    extra: (subprocess.stdio[3] as Readable | null) ?? undefined,
    exited: new Promise((resolve) => {
      // execa's own promise also waits for the pipes, which the process's children may hold.
      subprocess.once('exit', () => {
        running = false;
        resolve('');
      });
      void subprocess.then(({ originalMessage }) => resolve(originalMessage ?? ''));
    }),
    kill() {
      if (running && pid !== undefined) subprocess.kill('SIGTERM');
    },
  };
}
