import { Agent } from 'node:http';
import { connect, isIP, type LookupFunction, type Socket } from 'node:net';
import { type PrepareRequestFunctionOpts, type PrepareRequestFunctionResult, RequestError, Server } from 'proxy-chain';
import { getProxyForUrl } from 'proxy-from-env';
import type { Destination } from '../../access/host-rules.js';
import { canonicalHost, spellHost } from '../../access/host-rules.js';
import type { Listener } from '../../hosts/sandbox/listeners.js';
import { refuse } from '../../hosts/sandbox/listeners.js';
import type { HostGate } from './host-gate.js';
import { HostRefusal } from './host-gate.js';

// Each takes two of the gateway's descriptors. Further ones are closed at once.
const MAX_CONNECTIONS = 256;

/** The one way out of a sandbox. Gives the function that cuts its connections. */
export function serveProxy(listeners: Listener[], gate: HostGate, toGateway: (socket: Socket) => void): () => void {
  // Without keep-alive, so that each request goes to an address that was checked for it.
  const httpAgent = new Agent({ keepAlive: false });
  const prepareRequestFunction = async (request: PrepareRequestFunctionOpts) => ({
    httpAgent,
    ...(await route(gate, request)),
  });
  const proxy = new Server({ authRealm: 'Shellgate', prepareRequestFunction });
  const open = new Set<Socket>();
  for (const { server, to } of listeners) {
    server.off('connection', refuse).on('error', () => {});
    server.on('connection', (socket) => {
      if (open.size >= MAX_CONNECTIONS) return void socket.destroy();
      open.add(socket);
      socket.allowHalfOpen = true;
      socket
        .setNoDelay()
        .on('error', () => {})
        .once('close', () => open.delete(socket));
      if (to === 'proxy') proxy.server.emit('connection', socket);
      else if (to === 'gateway') toGateway(socket);
      else forward(gate, socket, to).catch(() => socket.destroy());
    });
  }
  return () => {
    for (const socket of open) socket.destroy();
  };
}

async function route(
  gate: HostGate,
  { hostname, port, isHttp, request: { socket } }: PrepareRequestFunctionOpts,
): Promise<PrepareRequestFunctionResult> {
  const host = canonicalHost(hostname);
  if (!host || !port) throw new RequestError('That is no host and port.\n', 400);
  const isLoopback = /^(localhost|127\.[\d.]+|::1)$/.test(host);
  const upstreamProxyUrl = isLoopback
    ? ''
    : getProxyForUrl(`${isHttp ? 'http' : 'https'}://${spellHost({ host, port })}`);
  const hangUp = () => socket.destroy();
  socket.once('end', hangUp);
  try {
    const addresses = await gate.admit({ host, port }, socket, !!upstreamProxyUrl);
    // What a program has given up on while it waited for the owner is not sent late.
    if (socket.destroyed) throw new HostRefusal('The connection has been closed.');
    return upstreamProxyUrl
      ? { upstreamProxyUrl }
      : { dnsLookup: only(addresses) as PrepareRequestFunctionResult['dnsLookup'] };
  } catch (error) {
    throw error instanceof HostRefusal ? new RequestError(`${error.message}\n`, error.status) : error;
  } finally {
    socket.off('end', hangUp);
  }
}

async function forward(gate: HostGate, socket: Socket, destination: Destination): Promise<void> {
  const addresses = await gate.admit(destination, socket, false);
  if (socket.destroyed) return;
  const target = connect({ ...destination, lookup: only(addresses), allowHalfOpen: true, noDelay: true });
  target.on('error', () => socket.destroy());
  socket.once('close', () => target.destroySoon());
  socket.pipe(target).pipe(socket);
}

/** A lookup that asks nobody, so that a name cannot lead elsewhere than it did when it was checked. */
function only(addresses: string[]): LookupFunction {
  const found = addresses.map((address) => ({ address, family: isIP(address) }));
  return (_name, { all }, done) => (all ? done(null, found) : done(null, found[0]?.address ?? '', found[0]?.family));
}
