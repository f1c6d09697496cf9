import { GatewayError } from '../../base/errors.js';
import type { Places } from '../../hosts/places.js';
import { tryAnySandbox } from '../../hosts/try-sandbox.js';
import { type Finding, off, ok, wrong } from './finding.js';

export async function checkSandbox(places: Places): Promise<Finding> {
  const problem = await tryAnySandbox(places);
  if (!problem) return ok('sandbox', 'One was started.');
  // On another system there is nothing that the owner could fix.
  return (process.platform === 'linux' ? wrong : off)('sandbox', problem);
}

/** Logs in to each host once. */
export async function checkHosts(places: Places): Promise<Finding[]> {
  const names = places.list.names();
  if (names.length === 0) return [off('hosts', 'There are none. `shellgate host add` saves one.')];
  return Promise.all(names.map((name) => checkHost(places, name)));
}

async function checkHost(places: Places, name: string): Promise<Finding> {
  try {
    await (await places.named(name)).reach();
    return ok(`host ${name}`, 'It answers.');
  } catch (error) {
    if (!(error instanceof GatewayError)) throw error;
    const fix = `Put that right, or drop the host with \`shellgate host remove ${name}\` or from HOSTS.`;
    return wrong(`host ${name}`, `${error.message.replace(/\.$/, '')}. ${fix}`);
  }
}
