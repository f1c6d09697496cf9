import { Agent, createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { type PrepareRequestFunctionOpts, type PrepareRequestFunctionResult, RequestError, Server } from 'proxy-chain';
import { getProxyForUrl } from 'proxy-from-env';
import type { Destination } from '../../access/host-rules.js';
import { canonicalHost, isLoopbackHost, spellHost } from '../../access/host-rules.js';
import { systemCode } from '../../base/errors.js';
import type { Listener } from '../../hosts/sandbox/listeners.js';
import { refuse } from '../../hosts/sandbox/listeners.js';
import type { HostGate } from './host-gate.js';
import { HostRefusal } from './host-gate.js';
import { lookupOnly, openRelay, type Relay } from './relay.js';

// Each takes two of the gateway's descriptors. Further ones are closed at once.
const MAX_CONNECTIONS = 256;
const HOP_BY_HOP = /^(connection|keep-alive|te|proxy-.*)$/i;
// Without keep-alive, so that each request goes to an address that was checked for it.
const httpAgent = new Agent({ keepAlive: false });

/** The one way out of a sandbox. Gives the function that cuts its connections. */
export function serveProxy(listeners: Listener[], gate: HostGate, toGateway: (socket: Socket) => void): () => void {
  const proxy = new Server({ authRealm: 'Shellgate', prepareRequestFunction: (request) => route(gate, request) });
  proxy.server.removeAllListeners('request').on('request', (request: IncomingMessage, response: ServerResponse) => {
    if (!isDownload(request)) void proxy.onRequest(request, response);
    // An earlier request has the connection, which was to end with it.
    else if (!response.socket) request.socket.destroy();
    else download(gate, request).catch((error) => proxy.failRequest(request, error));
  });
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
  const destination = destinationOf(hostname, port);
  const upstreamProxyUrl = upstreamFor(isHttp ? 'http' : 'https', destination);
  const addresses = await admit(gate, destination, socket, !!upstreamProxyUrl);
  if (upstreamProxyUrl) return { httpAgent, upstreamProxyUrl };
  if (isHttp) return { httpAgent, dnsLookup: lookupOnly(addresses) as PrepareRequestFunctionResult['dnsLookup'] };
  const relay = await reach(socket, destination, addresses);
  // The library answers the CONNECT, and then hands the client to this server.
  return {
    customConnectServer: createServer()
      .removeAllListeners('connection')
      .on('connection', () => joinBothWays(socket, relay)),
  };
}

/** A plain GET with no body, and no upstream proxy. */
function isDownload({ method, url = '', headers }: IncomingMessage): boolean {
  if (method !== 'GET' || headers['content-length'] || headers['transfer-encoding'] || headers.upgrade) return false;
  return url.startsWith('http://') && URL.canParse(url) && !getProxyForUrl(url);
}

/** The answer is passed on unparsed, which is several times as fast, and so the connection ends with it. */
async function download(gate: HostGate, { url = '', socket, httpVersion, rawHeaders }: IncomingMessage): Promise<void> {
  const { hostname, port, pathname, search } = new URL(url);
  const destination = destinationOf(hostname, Number(port || 80));
  const { target, start } = await reach(socket, destination, await admit(gate, destination, socket, false));
  const headers = rawHeaders.flatMap((name, at) =>
    at % 2 === 0 && !HOP_BY_HOP.test(name) ? `${name}: ${rawHeaders[at + 1]}\r\n` : [],
  );
  target.write(
    `GET ${pathname}${search} HTTP/${httpVersion}\r\n${headers.join('')}Connection: close\r\n\r\n`,
    'latin1',
  );
  start();
}

async function forward(gate: HostGate, socket: Socket, destination: Destination): Promise<void> {
  const addresses = await gate.admit(destination, socket, false);
  if (!socket.destroyed) joinBothWays(socket, await openRelay(socket, destination, addresses));
}

function joinBothWays(client: Socket, { target, start }: Relay): void {
  client.pipe(target);
  start();
}

function destinationOf(hostname: string, port: number): Destination {
  const host = canonicalHost(hostname);
  if (!host || !port) throw new RequestError('That is no host and port.\n', 400);
  return { host, port };
}

function upstreamFor(scheme: string, destination: Destination): string {
  return isLoopbackHost(destination.host) ? '' : getProxyForUrl(`${scheme}://${spellHost(destination)}`);
}

async function admit(
  gate: HostGate,
  destination: Destination,
  socket: Socket,
  hasUpstream: boolean,
): Promise<string[]> {
  const hangUp = () => socket.destroy();
  socket.once('end', hangUp);
  try {
    const addresses = await gate.admit(destination, socket, hasUpstream);
    // What a program has given up on while it waited for the owner is not sent late.
    if (socket.destroyed) throw new HostRefusal('The connection has been closed.');
    return addresses;
  } catch (error) {
    throw error instanceof HostRefusal ? new RequestError(`${error.message}\n`, error.status) : error;
  } finally {
    socket.off('end', hangUp);
  }
}

function reach(client: Socket, destination: Destination, addresses: string[]): Promise<Relay> {
  return openRelay(client, destination, addresses).catch((error) => {
    throw new RequestError(`${spellHost(destination)} is allowed, but did not answer (${systemCode(error)}).\n`, 502);
  });
}
