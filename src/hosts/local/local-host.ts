import { accessSync, constants } from 'node:fs';
import { access } from 'node:fs/promises';
import { homedir } from 'node:os';
import { requireDescriptors } from '../../base/descriptors.js';
import { turnToStart } from '../../base/start-turn.js';
import type { Environments } from '../environment.js';
import type { LocalHost } from '../host.js';
import { OWN_BASH } from '../host.js';
import { localFiles } from './local-files.js';
import { localProcesses } from './local-processes.js';
import { probeMount } from './mounts.js';

export type { Environments };

/** The gateway's own machine. Only the start of a shell or a terminal waits for its environments. */
export function localHost(
  environments: Environments | Promise<Environments>,
  workDir: string,
  userShell: string,
  home = homedir(),
): LocalHost {
  return {
    name: null,
    workDir,
    reach: async () => {},
    stageTerminal: async (files) => ({ ...files, userShell, dispose: () => {} }),
    files: localFiles(home),
    ...localProcesses(() => process.pid),

    async startBash(script, args) {
      const { execa } = await import('execa');
      const { shell: env } = await environments;
      await turnToStart();
      requireDescriptors();
      // -p keeps the script from importing the user's functions; it hands them on to commands all the same.
      const subprocess = execa('bash', ['--norc', '-p', script, ...args], {
        cwd: '/',
        env,
        extendEnv: false,
        detached: true,
        cleanup: false,
        reject: false,
        buffer: { stdout: false },
      });
      const { stdin, stdout, stderr } = subprocess;
      const ended = new Promise<string>((resolve) => {
        // execa's own promise also waits for stdout, which the script's children may hold.
        subprocess.once('exit', (_code, signal) => signal && resolve(signal));
        void subprocess.then((result) => resolve(result.stderr || (result.originalMessage ?? '')));
      });
      const release = () => {
        stdin.end();
        stdout.destroy();
        stderr.destroy();
        subprocess.unref();
      };
      return { stdin, stdout, ended, release };
    },

    async terminalCommand({ script, args }) {
      return { words: ['bash', '--norc', script, ...args], env: (await environments).terminal, dispose: () => {} };
    },

    ownBash: async (folder) => ({
      words: OWN_BASH,
      env: { PATH: (await environments).shell.PATH ?? '/usr/bin:/bin' },
      folder,
    }),
    canEnter(directory) {
      const probing = probeMount(directory);
      if (probing)
        return probing.then(() =>
          access(`${directory}/.`, constants.X_OK).then(
            () => true,
            () => false,
          ),
        );
      try {
        accessSync(`${directory}/.`, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    },
  };
}
