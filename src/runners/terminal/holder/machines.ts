import type { Host, Processes } from '../../../hosts/host.js';
import { localProcesses } from '../../../hosts/local/local-processes.js';
import type { SshHost, SshRecipe } from '../../../hosts/ssh/ssh-host.js';
import type { GatewayCalls } from '../protocol/calls.js';
import type { CallContext } from '../protocol/channel.js';

/** What a terminal needs of the place where it runs. */
export type Machine = Processes & Pick<Host, 'stageTerminal' | 'terminalCommand'>;

export interface Taken {
  machine: Machine;
  /** Call it when the terminal has ended. */
  release(): Promise<void>;
}

/** The holder's own connections to other machines, which last for as long as they have terminals. */
export class Machines {
  /** A gateway that was restarted from a terminal carries its tag, and must not end with it. */
  gatewayPid = 0;
  readonly #remotes = new Map<string, { host: SshHost; users: number }>();

  async take(recipe: SshRecipe | undefined, context: CallContext<GatewayCalls>): Promise<Taken> {
    if (!recipe) return { machine: this.#local(context), release: async () => {} };
    const { SshHost } = await import('../../../hosts/ssh/ssh-host.js');
    const key = JSON.stringify(recipe);
    const remote = this.#remotes.get(key) ?? { host: SshHost.from(recipe), users: 0 };
    this.#remotes.set(key, remote);
    remote.users++;
    const release = async () => {
      if (--remote.users > 0) return;
      this.#remotes.delete(key);
      await remote.host.close();
    };
    return { machine: remote.host, release };
  }

  /** Only the gateway knows a session's environment and how to enter a sandbox, so it is asked while `open` lasts. */
  #local({ callBack }: CallContext<GatewayCalls>): Machine {
    const dispose = () => {};
    return {
      ...localProcesses(() => this.gatewayPid),
      stageTerminal: async (files) => ({ ...(await callBack('stage', files)), dispose }),
      async terminalCommand(script) {
        const { stops, ...command } = await callBack('command', script);
        return { ...command, dispose, onStopped: stops ? (processes) => callBack('stopped', processes) : undefined };
      },
    };
  }
}
