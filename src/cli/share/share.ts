import { changedSettings } from '../env-changes.js';
import type { Flags } from '../flags.js';
import { restartAdvice } from '../restart-advice.js';
import { runningNotices } from '../running-notices.js';
import { chooseTunnel, tunnelCommand } from './choose-tunnel.js';
import { makeFetchKey } from './fetch-key.js';
import { keepTunnel } from './keep-tunnel.js';
import { prepareHome, sharedDirectory } from './share-home.js';
import { closingText, noticesText, policyText, sharingText } from './share-text.js';
import { SharedGateway } from './shared-gateway.js';
import { TunnelProcess } from './tunnel-process.js';

/** Puts a gateway for one folder on the internet, until this process is told to end. */
export async function share(given: string, flags: Flags): Promise<void> {
  const directory = sharedDirectory(given);
  const tunnel = chooseTunnel(flags);
  const gateway = await prepareHome(directory);
  const { HASH, SSH_CONFIG } = gateway.settings;
  const ending = abortOnSignals();
  const { signal } = ending;

  const shared = await SharedGateway.claim(gateway, directory, tunnel.namesCaller);
  let reviving: Promise<void> | undefined;
  let announced: string | undefined;
  try {
    const key = await makeFetchKey(gateway, directory, flags);
    shared.update({ key: key.grant.name });
    if (signal.aborted) return;
    await shared.connect(signal);
    if (signal.aborted) return;
    const changed = await changedSettings(gateway.data);
    if (changed.length > 0)
      console.error(`${changed.join(', ')} changed in .env after the gateway started. ${await restartAdvice(gateway)}`);
    const now = async () => {
      const notices = await runningNotices(shared.own, { send: false });
      return { directory, gateway: shared.own, tunnel, key, notices, stopsGateway: shared.isOurs };
    };
    let sharing = await now();
    reviving = shared.keepRunning(signal, async () => {
      sharing = await now();
      console.log(`\nThe gateway has its new settings.\n\n${policyText(sharing)}\n\n${noticesText(sharing)}`);
    });
    const command = tunnelCommand(tunnel, { port: String(await shared.relay.open()), 'ssh-config': SSH_CONFIG });
    console.error(`Opening a tunnel with ${tunnel.name}…`);
    await keepTunnel({
      tunnel,
      signal,
      relay: shared.relay,
      start: () => new TunnelProcess(tunnel, command, HASH),
      publish: (url) => shared.update({ url }),
      announce(url) {
        if (url === announced) return console.log(`The tunnel is back, at ${url}.`);
        if (announced) console.log(`\nThe address has changed. ${announced} is gone, so add the connector again.\n`);
        console.log(sharingText(url, sharing));
        announced = url;
      },
    });
  } finally {
    ending.abort();
    await reviving;
    const stopped = await shared.release();
    if (announced) console.log(`\n${closingText(gateway, stopped)}`);
  }
}

function abortOnSignals(): AbortController {
  const ending = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => ending.abort());
  // Writing fails once the terminal is closed, and that must not cut the clearing up short.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  return ending;
}
