import { expect, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { elsewhere } from '../support/access.js';

export function post(gateway, name, values, headers) {
  const all = { ...elsewhere(), 'content-type': 'application/json', origin: gateway.url, ...headers };
  return fetch(`${gateway.url}/console/api/${name}`, {
    method: 'POST',
    headers: defined(all),
    body: JSON.stringify({ ...values, format: 'json' }),
  });
}

/** Speaks to the console as its page does. */
export async function signIn(gateway, hash = gateway.env.HASH) {
  const response = await post(gateway, 'sign_in', { hash });
  const { proof } = await response.json();
  const cookie = response.headers.get('set-cookie').split(';')[0];
  const headers = { cookie, 'x-shellgate-proof': proof };
  return {
    cookie,
    proof,
    headers,
    call: async (name, values) => (await post(gateway, name, values, headers)).json(),
    socket: (path, more) => openSocket(gateway, path, { cookie, ...more }, proof),
  };
}

/** `status` is the handshake's, `events` and `output` gather what comes, and `closed` gives the close code. */
export async function openSocket(gateway, path, headers, proof = []) {
  const socket = new WebSocket(`${gateway.url}/console/socket/${path}`, proof, {
    headers: defined({ ...elsewhere(), origin: gateway.url, ...headers }),
  });
  onTestFinished(() => socket.terminate());
  const peer = {
    socket,
    events: [],
    output: '',
    confirms: true,
    closed: new Promise((resolve) => socket.once('close', resolve)),
    watch: (session) => socket.send(JSON.stringify({ watch: session })),
    type: (text) => socket.send(Buffer.from(text)),
    hears: (text) => expect.poll(() => JSON.stringify(peer.events)).toContain(text),
    shows: (text) => expect.poll(() => peer.output).toContain(text),
  };
  socket.on('message', (data, binary) => {
    if (!binary) return peer.events.push(JSON.parse(data));
    peer.output += data;
    if (peer.confirms) socket.send(JSON.stringify({ drawn: data.length }));
  });
  peer.status = await new Promise((resolve, reject) => {
    socket.on('error', reject).once('open', () => resolve(101));
    socket.once('unexpected-response', (_request, response) => resolve(response.resume().statusCode));
  });
  return peer;
}

const defined = (headers) => Object.fromEntries(Object.entries(headers).filter(([, value]) => value !== undefined));
