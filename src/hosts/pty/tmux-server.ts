import { readdirSync, readlinkSync, statSync } from 'node:fs';
import { readProc } from '../../base/process-table.js';

// Finding a server means looking at every process, so a client that has none yet is not looked up at each poll.
const RETRY_MS = 250;

const known = new Map<number, { server: number | undefined; at: number }>();

/** If this process is a tmux client, the server to which it has handed its terminal. tmux itself is not asked. */
export function tmuxServerOf(client: number): number | undefined {
  if (!isNamed(client, 'tmux: client')) return undefined;
  const last = known.get(client);
  if (last?.server ? holdsTerminal(last.server, client) : last && performance.now() - last.at < RETRY_MS)
    return last?.server;

  for (const pid of known.keys()) if (!isNamed(pid, 'tmux: client')) known.delete(pid);
  const server = readdirSync('/proc')
    .map(Number)
    .find((pid) => pid > 0 && isNamed(pid, 'tmux: server') && holdsTerminal(pid, client));
  known.set(client, { server, at: performance.now() });
  return server;
}

function isNamed(pid: number, name: string): boolean {
  return readProc(`${pid}/comm`).trimEnd() === name;
}

function holdsTerminal(server: number, client: number): boolean {
  const terminal = terminalAt(`/proc/${client}/fd/0`);
  try {
    return (
      !!terminal && readdirSync(`/proc/${server}/fd`).some((fd) => terminalAt(`/proc/${server}/fd/${fd}`) === terminal)
    );
  } catch {
    // It has ended, or is another user's.
    return false;
  }
}

function terminalAt(link: string): string | undefined {
  try {
    // The name first, since a file on a stalled network disk would hold up `stat`.
    if (!readlinkSync(link).startsWith('/dev/')) return undefined;
    const { dev, ino } = statSync(link);
    return `${dev} ${ino}`;
  } catch {
    return undefined;
  }
}
