import { systemCode } from '../../base/errors.js';
import { findProcess, listProcesses } from '../../base/process-table.js';
import type { Processes } from '../host.js';

/** This machine's processes but for the gateway, which carries a command's tag if that command has restarted it. */
export function localProcesses(gatewayPid: () => number): Processes {
  return {
    listProcesses: async () => (await listProcesses()).filter(({ pid }) => pid !== gatewayPid()),
    findProcess,
    signal(pid, signal) {
      try {
        process.kill(pid, signal);
      } catch (error) {
        // Already gone, or another user's; the caller looks at what is left.
        if (systemCode(error) !== 'ESRCH' && systemCode(error) !== 'EPERM') throw error;
      }
    },
  };
}
