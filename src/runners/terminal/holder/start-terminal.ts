import { setTimeout as sleep } from 'node:timers/promises';
import type { StagedTerminal } from '../../../hosts/host.js';
import { endProcessTree } from '../../../hosts/process-tree.js';
import type { Pty } from '../../../hosts/pty/pty.js';
import { launch } from '../launch.js';
import { type LiveParts, LiveTerminal } from '../live-terminal.js';
import type { GatewayCalls, OpenRequest } from '../protocol/calls.js';
import type { CallContext } from '../protocol/channel.js';
import { TerminalFiles } from '../store/terminal-files.js';
import type { Machine } from './machines.js';
import { startPty } from './start-pty.js';

const KILL_AFTER_MS = 2000;

/** Starts the program of a terminal whose folder the gateway has made. */
export async function startTerminal(
  machine: Machine,
  { name, path, record, tag, files, envPath, maxOutputBytes, idleSeconds }: OpenRequest,
  { callBack }: CallContext<GatewayCalls>,
  parts: Pick<LiveParts, 'mask' | 'onError'>,
): Promise<LiveTerminal> {
  let staged: StagedTerminal | undefined;
  let variables: StagedTerminal | undefined;
  let pty: Pty | undefined;
  try {
    staged = await machine.stageTerminal(files);
    const plan = await callBack('plan', staged);
    // The request's variables get there in the way that the session's state does. As arguments they would show in `ps`.
    if (envPath) variables = await machine.stageTerminal({ ...files, statePath: envPath });
    const size = { cols: record.cols, rows: record.rows };
    const request = { plan, size, cwd: record.cwd, files: staged, tag, envPath: variables?.statePath };
    const launched = await launch((program) => startPty(machine, program), request);
    pty = launched.pty;
    return new LiveTerminal({
      ...parts,
      host: machine,
      launched,
      folder: new TerminalFiles(name, path, record),
      profiles: plan.profiles,
      maxOutputBytes,
      idleSeconds,
      endProcesses: async (reason) => {
        if (reason === 'lost') return hangUp(machine, launched.pty);
        // An interactive shell ignores TERM.
        await endProcessTree(machine, { tags: [tag], worker: launched.pty.pid }, 'SIGHUP');
      },
    });
  } catch (error) {
    if (pty) await hangUp(machine, pty);
    throw error;
  } finally {
    staged?.dispose();
    variables?.dispose();
  }
}

/** The program itself has to end, or it would keep the holder alive. */
async function hangUp(machine: Machine, pty: Pty): Promise<void> {
  pty.hangUp();
  const ended = await Promise.race([pty.exited, sleep(KILL_AFTER_MS, undefined, { ref: false })]);
  if (!ended) machine.signal(pty.pid, 'SIGKILL');
}
