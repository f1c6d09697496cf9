import type { Flags } from './flags.js';
import { single } from './flags.js';

/** The flags for a sandbox that `key add` and `share` both have. */
export const WALL_FLAGS = {
  'allow-net': {
    value: 'LIST',
    help: 'hosts that the sandbox may reach, such as example.com,*.example.org:443; with ask, others wait for you',
  },
  read: { value: 'DIR', help: 'a further folder, read-only, such as a toolchain; may be repeated' },
  memory: { value: 'SIZE', help: "limits the sandbox's memory, as in 2G" },
  processes: { value: 'N', help: "limits the sandbox's processes and threads" },
};

export function wallsIn(flags: Flags) {
  return {
    allow_net: flags['allow-net'],
    read: flags.read,
    memory: single(flags, 'memory'),
    processes: single(flags, 'processes'),
  };
}
