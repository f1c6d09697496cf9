import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Server, Socket } from 'node:net';
import type { Destination } from '../../access/host-rules.js';
import { isLoopbackHost, rulesIn } from '../../access/host-rules.js';
import { scriptPath } from './anchor.js';
import { unavailable } from './sandbox-errors.js';

/** Where the proxy is, on a sandbox's own loopback. */
export const PROXY_PORT = 31_280;
/** Where an agent that was started there finds the gateway. */
export const GATEWAY_PORT = 31_281;

/** A socket that listens in a sandbox's network. */
export interface Listener {
  server: Server;
  /** Where its connections lead. */
  to: 'proxy' | 'gateway' | Destination;
}

/**
 * Opens the proxy's port and the gateway's. A listed port of the machine's loopback is opened under the same address, since programs
 * bypass a proxy for loopback, and a database's client knows of none.
 */
export async function openListeners(
  enter: string[],
  allowed: string[],
  env: Record<string, string>,
): Promise<Listener[]> {
  const forwarded = rulesIn(allowed)
    .flatMap(({ host, port }) => (port && isLoopbackHost(host) ? { host, port } : []))
    .toSorted((a, b) => Number(a.host === 'localhost') - Number(b.host === 'localhost'));
  const targets: Listener['to'][] = ['proxy', 'gateway', ...forwarded];
  const where = targets.flatMap((to) =>
    typeof to === 'string'
      ? ['127.0.0.1', String(to === 'proxy' ? PROXY_PORT : GATEWAY_PORT)]
      : [to.host.replace('localhost', '127.0.0.1'), String(to.port)],
  );
  const [program = '', ...args] = [...enter, '--', process.execPath, scriptPath('listen.cjs'), ...where];
  const child = spawn(program, args, { cwd: '/', env, stdio: ['ignore', 'ignore', 'ignore', 'ipc'] });
  const listeners: Listener[] = [];
  child.on('message', (index, server) =>
    listeners.push({
      server: (server as Server).on('connection', refuse),
      to: targets[Number(index)] as Listener['to'],
    }),
  );
  await once(child, 'close').catch(() => {
    throw unavailable('nsenter: not found');
  });
  if (listeners.some(({ to }) => to === 'proxy')) return listeners;
  for (const { server } of listeners) server.close();
  throw unavailable(`its proxy cannot listen on port ${PROXY_PORT}`);
}

/** Until somebody serves a listener, a program had better fail and try again than wait for ever. */
export function refuse(socket: Socket): void {
  socket.destroy();
}

/** The names by which a program means the sandbox itself. One that is listed with all its ports means the machine. */
export function ownNames(allowed: string[]): string[] {
  const whole = rulesIn(allowed).flatMap(({ host, port }) => (port ? [] : host));
  return ['localhost', '127.0.0.1', '::1', '0.0.0.0'].filter((name) => !whole.includes(name));
}
