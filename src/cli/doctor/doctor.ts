import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Fastify from 'fastify';
import { visible } from '../../output/invisible.js';
import { loadSettings } from '../../server/settings/load-settings.js';
import { DataFolder } from '../../store/data-folder.js';
import { liveSharesHint } from '../live-shares.js';
import { type OwnGateway, ownFolder, ownGateway, ownPlaces } from '../owner.js';
import { runningNotices } from '../running-notices.js';
import { checkAddress, checkKilledShare, checkRunning, sharedUrl } from './check-address.js';
import { checkEnvFile } from './check-env-file.js';
import { checkFolders } from './check-folders.js';
import { checkHosts, checkSandbox } from './check-places.js';
import { checkPrograms } from './check-programs.js';
import { type Finding, off, wrong } from './finding.js';

const NO_GATEWAY =
  'No gateway has its folder here, so only the machine is checked. Run this in its folder, or set SHELLGATE_HOME.';

/** Prints a line for each check as it ends. One that fails does not keep the others from running. */
export async function doctor(notify: boolean): Promise<void> {
  let faults = 0;
  const check = async (topic: string, run: () => Finding | Finding[] | Promise<Finding | Finding[]>) => {
    const findings = await (async () => run())().catch((error: Error) => wrong(topic, error.message));
    for (const { topic, state, text } of [findings].flat()) {
      if (state === 'wrong') faults++;
      console.log(`${(state === 'wrong' ? 'WRONG' : state).padEnd(7)}${topic.padEnd(15)} ${visible(text)}`);
    }
  };

  await check('programs', checkPrograms);
  let found: OwnGateway | undefined;
  await check('settings', async () => {
    const folder = ownFolder();
    if (!folder) return (notify ? wrong : off)('settings', NO_GATEWAY + (await liveSharesHint()).replaceAll('\n', ' '));
    found = await ownGateway(folder);
    return [...checkFolders(found), ...(await checkEnvFile(found))];
  });
  await check('sandbox', checkMachineSandbox);
  const gateway = found;
  if (gateway) {
    await check('hosts', () => {
      const places = ownPlaces(gateway);
      return checkHosts(places).finally(() => places.close());
    });
    await check('gateway', () => checkRunning(gateway));
    await check('share', () => checkKilledShare(gateway));
    await check('public address', () => checkAddress(gateway));
    await check('notices', async () => {
      // A test notice links to the console, which is at the tunnel's address while there is one.
      const FQDN = await sharedUrl(gateway);
      const parts = { ...gateway, settings: { ...gateway.settings, ...(FQDN && { FQDN }) } };
      return { topic: 'notices', ...(await runningNotices(parts, { send: notify })) };
    });
  }
  console.log(faults === 0 ? '\nNothing is wrong.' : `\n${faults} ${faults === 1 ? 'thing is' : 'things are'} wrong.`);
  if (faults > 0) process.exitCode = 1;
}

/** Uses a folder and settings of its own, so that it works where the gateway's are missing or wrong. */
async function checkMachineSandbox(): Promise<Finding> {
  const cwd = mkdtempSync(join(tmpdir(), 'shellgate-doctor-'));
  try {
    const settings = await loadSettings(Fastify(), {
      settings: { HASH: randomBytes(32).toString('hex') },
      env: {},
      cwd,
    });
    const places = ownPlaces({ settings, cwd, data: new DataFolder(settings.SESSIONS_DIR) });
    return await checkSandbox(places).finally(() => places.close());
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
