import { once } from 'node:events';
import { connect, isIP, type LookupFunction, type Socket } from 'node:net';
import type { Destination } from '../../access/host-rules.js';

// A connection starts with a small buffer, and gets the large one when it fills that.
const BUFFER_BYTES = { small: 16 * 1024, large: 512 * 1024 };
// Further downloads at the same time keep their small ones, so memory stays bounded.
const MAX_LARGE_BUFFERS = 16;

const BYTES_PER_TURN = 2 * 1024 * 1024;

let largeBuffers = 0;

/** A connection to a host, for a client in a sandbox. */
export interface Relay {
  target: Socket;
  /** From now on, what the host sends goes to the client. */
  start(): void;
}

/**
 * Connects to one of `addresses`. A stream's pipe allocates for every 64 KB, and reads many times in one turn of the
 * event loop. This reuses one buffer, and reads a bounded amount in a turn, so a download is fast and holds up nobody.
 */
export async function openRelay(client: Socket, destination: Destination, addresses: string[]): Promise<Relay> {
  let buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES.small);
  let sinceRest = 0;
  const callback = (count: number, filled: Uint8Array) => {
    let paused = false;
    client.write(filled.subarray(0, count), () => paused && setImmediate(() => target.resume()));
    if (count === BUFFER_BYTES.small && buffer.length === count && largeBuffers < MAX_LARGE_BUFFERS) {
      buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES.large);
      largeBuffers++;
      target.once('close', () => largeBuffers--);
    }
    // The buffer is free again only when the client has taken all of this.
    sinceRest += count;
    paused = client.writableLength > 0 || sinceRest >= BYTES_PER_TURN;
    if (paused) sinceRest = 0;
    return !paused;
  };
  const options = { lookup: lookupOnly(addresses), allowHalfOpen: true, noDelay: true };
  const target = connect({ ...destination, ...options, onread: { buffer: () => buffer, callback } }).pause();
  client.once('close', () => {
    if (target.connecting) target.destroy(new Error('the client has gone'));
    // What the client sent before it closed still goes out.
    else target.end(() => target.destroy());
  });
  await once(target, 'connect');
  target.on('error', () => client.destroy()).on('end', () => client.end());
  return { target, start: () => target.resume() };
}

/** A lookup that asks nobody, so that a name cannot lead elsewhere than it did when it was checked. */
export function lookupOnly(addresses: string[]): LookupFunction {
  const found = addresses.map((address) => ({ address, family: isIP(address) }));
  return (_name, { all }, done) => (all ? done(null, found) : done(null, found[0]?.address ?? '', found[0]?.family));
}
