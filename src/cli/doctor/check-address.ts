import { shellWord } from '../../base/shell-words.js';
import { isLoopback } from '../../server/http/local-request.js';
import { isRunning, readShare } from '../../server/tunnel/share-files.js';
import { findAddress } from '../find-gateway.js';
import type { OwnGateway } from '../owner.js';
import { addressProblem } from '../public-address.js';
import { type Finding, off, ok, wrong } from './finding.js';

const TOPIC = 'public address';

export async function checkRunning({ settings, cwd }: OwnGateway): Promise<Finding> {
  const address = await findAddress(settings);
  if (address) return ok('gateway', `It is running at ${address}.`);
  return off('gateway', `It is not running. To start it: cd ${shellWord(cwd)} && shellgate serve`);
}

/** A share that ends properly removes its file. */
export async function checkKilledShare({ data }: OwnGateway): Promise<Finding[]> {
  const share = readShare(data);
  if (!share || (await isRunning(share.owner))) return [];
  const gone = share.url ? `, so its tunnel is closed and ${share.url} no longer leads here` : '';
  const fix = `Run \`shellgate share ${shellWord(share.directory)}\` again. It revokes the old prompt's key, and Ctrl+C then ends it all.`;
  return [wrong('share', `\`shellgate share\` was killed${gone}. ${fix}`)];
}

/** The address of the tunnel, while `shellgate share` runs. */
export async function sharedUrl({ data }: OwnGateway): Promise<string | null> {
  const share = readShare(data);
  return share && (await isRunning(share.owner)) ? share.url : null;
}

export async function checkAddress(gateway: OwnGateway): Promise<Finding> {
  const { settings } = gateway;
  const shared = await sharedUrl(gateway);
  const url = shared ?? settings.FQDN;
  if (!url) return off(TOPIC, 'There is none. `shellgate share DIR` or `shellgate install DOMAIN` gives one.');
  const { protocol, hostname } = new URL(url);
  const problem = await addressProblem(url);
  if (problem) {
    const fix = shared
      ? 'See what `shellgate share` has printed, or start it again.'
      : `Start the gateway with this FQDN, point ${hostname} at this machine, and have the proxy pass it to port ${settings.PORT}.`;
    return wrong(TOPIC, `${url} does not lead here: ${problem}. ${fix}`);
  }
  if (protocol === 'http:' && !isLoopback(hostname))
    return wrong(
      TOPIC,
      `${url} is not HTTPS, so keys can be read on their way. Put Caddy in front: \`shellgate install\`.`,
    );
  return ok(TOPIC, `${url} answers.`);
}
