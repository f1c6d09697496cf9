import { HEARTBEAT, REFUSED } from '../../../operations/console/views.js';
import { abandonRequests, BASE, call, proof } from './api.js';

const RETRY_MS = { first: 250, longest: 3000 };
// A link that brings nothing for this long after a heartbeat is taken for dead. Less would drop a slow one.
const HEARTBEAT_MS = 10_000;

export interface SocketEvents<Event> {
  onOpen?(): void;
  onEvent(event: Event): void;
  onBytes?(bytes: Uint8Array): void;
  onDown?(refused: boolean): void;
}

export interface Connection {
  /** Dropped while the socket is down, since late keys could reach another program. */
  send(message: object | Uint8Array<ArrayBuffer>): void;
  close(): void;
}

/** Keeps a WebSocket open, until the gateway ends it on purpose. */
export function connect<Event>(path: string, events: SocketEvents<Event>): Connection {
  let socket: WebSocket;
  let timer: number | undefined;
  let pause = RETRY_MS.first;
  let heartbeat: number | undefined;
  let heard = true;
  const drop = () => {
    clearInterval(heartbeat);
    Object.assign(socket, { onopen: null, onclose: null, onmessage: null }).close();
  };
  const goDown = (code?: number) => {
    drop();
    if (code === 1000) return;
    events.onDown?.(code === REFUSED);
    // A refused handshake looks like any failure. This signs the page out if that was the cause.
    call('whoami').catch(() => {});
    if (code !== REFUSED) timer = setTimeout(open, pause);
    pause = Math.min(pause * 2, RETRY_MS.longest);
  };
  // A phone that changes its network leaves a socket open, and the browser reports nothing for minutes.
  const beat = () => {
    if (!heard) {
      abandonRequests();
      return goDown();
    }
    heard = false;
    if (socket.readyState === WebSocket.OPEN) socket.send(HEARTBEAT);
  };
  const open = () => {
    heard = true;
    heartbeat = setInterval(beat, HEARTBEAT_MS);
    socket = new WebSocket(new URL(`socket/${path}`, BASE).href.replace(/^http/, 'ws'), proof() || 'none');
    socket.binaryType = 'arraybuffer';
    socket.onopen = () => {
      heard = true;
      pause = RETRY_MS.first;
      events.onOpen?.();
    };
    socket.onmessage = ({ data }) => {
      heard = true;
      if (typeof data !== 'string') events.onBytes?.(new Uint8Array(data));
      else if (data !== HEARTBEAT) events.onEvent(JSON.parse(data));
    };
    socket.onclose = ({ code }) => goDown(code);
  };
  open();
  return {
    send(message) {
      if (socket.readyState === WebSocket.OPEN)
        socket.send(message instanceof Uint8Array ? message : JSON.stringify(message));
    },
    close() {
      clearTimeout(timer);
      drop();
    },
  };
}
