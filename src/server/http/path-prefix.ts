/** The path of the gateway's address, without a final slash: `/gate`, or empty. */
export function prefixOfUrl(url: string): string {
  return new URL(url).pathname.replace(/\/$/, '');
}
