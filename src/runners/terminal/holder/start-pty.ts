import { requireDescriptors } from '../../../base/descriptors.js';
import { turnToStart } from '../../../base/start-turn.js';
import { LocalPty } from '../../../hosts/pty/local-pty.js';
import type { Pty, PtyCommand, PtyRequest, PtyView } from '../../../hosts/pty/pty.js';
import { SandboxPty } from '../../../hosts/sandbox/sandbox-pty.js';
import { SshPty } from '../../../hosts/ssh/ssh-pty.js';
import type { Machine } from './machines.js';

/** Starts bash on a script, on a terminal of its own. */
export async function startPty(machine: Machine, { script, args, ...view }: PtyRequest): Promise<Pty> {
  const command = await machine.terminalCommand({ script, args });
  try {
    await turnToStart();
    requireDescriptors();
    const pty = await fork(machine, command, view);
    void pty.exited.then(command.dispose);
    return pty;
  } catch (error) {
    command.dispose();
    throw error;
  }
}

async function fork(machine: Machine, command: PtyCommand, view: PtyView): Promise<Pty> {
  const { words, env, probe, sandboxed, onStopped } = command;
  if (probe) return new SshPty(words, view, env, probe);
  if (!sandboxed) return new LocalPty(words, view, env);
  const pty = new SandboxPty(words, view, env);
  const first = onStopped && (await pty.whenStopped());
  if (!first) return pty;
  // If the gateway fails or dies before it has protected the files, the program must never run.
  await onStopped({ first, program: pty.pid }).catch((error) => {
    machine.signal(first, 'SIGKILL');
    throw error;
  });
  return pty;
}
