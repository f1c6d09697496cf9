import { REFUSED } from '../../../operations/console/views.js';
import { BASE, call, proof } from './api.js';

const RETRY_MS = { first: 250, longest: 3000 };

export interface SocketEvents<Event> {
  onOpen?(): void;
  onEvent(event: Event): void;
  onBytes?(bytes: Uint8Array): void;
  onDown?(): void;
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
  const open = () => {
    socket = new WebSocket(new URL(`socket/${path}`, BASE).href.replace(/^http/, 'ws'), proof() || 'none');
    socket.binaryType = 'arraybuffer';
    socket.onopen = () => {
      pause = RETRY_MS.first;
      events.onOpen?.();
    };
    socket.onmessage = ({ data }) =>
      typeof data === 'string' ? events.onEvent(JSON.parse(data)) : events.onBytes?.(new Uint8Array(data));
    socket.onclose = ({ code }) => {
      if (code === 1000) return;
      events.onDown?.();
      // A refused handshake looks like any failure. This signs the page out if that was the cause.
      call('whoami').catch(() => {});
      if (code !== REFUSED) timer = setTimeout(open, pause);
      pause = Math.min(pause * 2, RETRY_MS.longest);
    };
  };
  open();
  return {
    send(message) {
      if (socket.readyState === WebSocket.OPEN)
        socket.send(message instanceof Uint8Array ? message : JSON.stringify(message));
    },
    close() {
      clearTimeout(timer);
      Object.assign(socket, { onclose: null, onmessage: null }).close();
    },
  };
}
