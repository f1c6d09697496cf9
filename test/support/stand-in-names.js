// Loaded into `shellgate` with --import. It sends the stand-in tunnels' public names to loopback, and refuses all others.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const realFetch = globalThis.fetch;
globalThis.fetch = async (address, init) => {
  const { hostname, pathname, search } = new URL(address);
  if (hostname === '127.0.0.1') return realFetch(address, init);
  const port = readFileSync(join(process.env.TUNNEL_LAB, hostname), 'utf8');
  return realFetch(`http://127.0.0.1:${port}${pathname}${search}`, init);
};
