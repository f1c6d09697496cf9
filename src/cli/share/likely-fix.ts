import type { Tunnel } from './choose-tunnel.js';

/** What most often mends `problem`, the reason why a tunnel's address does not lead here. */
export function likelyFix({ name, values }: Tunnel, problem: string): string {
  const port = values['server-port'];
  if (/ENOTFOUND|EAI_AGAIN/.test(problem))
    return values.url ? 'Check the name in --url, and its DNS record.' : 'A new name can take a minute to be known.';
  if (/CERT|SSL|TLS/.test(problem)) return 'Check that the server has a certificate for that name.';
  if (!values.server) return `Check ${values.url ? '--url, and ' : ''}that ${name} can reach the internet.`;
  if (/cannot be reached|no reply/.test(problem))
    return `Check --url, and that the proxy on ${values.server} is running and its firewall is open.`;
  const proxy = `The tunnel is at port ${port} on ${values.server}. Give --server-port the port that the proxy there passes requests to`;
  return /status 50[234]/.test(problem) ? `${proxy}.` : `${proxy}, and --url the proxy's whole address, with any path.`;
}
