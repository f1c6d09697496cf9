/** The URL by which this machine reaches a server that is bound to `address`. `loopback` stands in for a wildcard. */
export function localAddress(address: string, port: number, loopback: 'localhost' | '127.0.0.1'): string {
  const host = /^(0\.0\.0\.0|::|127\.0\.0\.1)$/.test(address) ? loopback : address.replace(/.*:.*/, '[$&]');
  return `http://${host}:${port}`;
}
