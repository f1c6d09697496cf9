import { setTimeout as sleep } from 'node:timers/promises';
import { readProc, statFields } from '../../base/process-table.js';
import { LocalPty } from '../pty/local-pty.js';

/** A terminal whose program runs under bwrap, with two processes of that above it. */
export class SandboxPty extends LocalPty {
  #program: number | undefined;

  override get pid(): number {
    this.#program ??= firstChild(firstChild(this.leader));
    return this.#program ?? this.leader;
  }

  /** For a program that stops itself first. Gives the sandbox's first process once it has, or nothing if it has ended. */
  async whenStopped(): Promise<number | undefined> {
    let ended = false;
    void this.exited.then(() => {
      ended = true;
    });
    while (!ended && statFields(this.pid)[0] !== 'T') await sleep(2);
    return ended ? undefined : firstChild(this.leader);
  }

  /** A program that makes no jobs stays in bwrap's own group, which a signal must not be sent to. */
  override foregroundGroup(): number {
    const group = super.foregroundGroup();
    return group === this.leader ? this.pid : group;
  }
}

function firstChild(pid: number | undefined): number | undefined {
  return (pid && Number.parseInt(readProc(`${pid}/task/${pid}/children`), 10)) || undefined;
}
