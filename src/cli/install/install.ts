import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { StartupError, systemCode } from '../../base/errors.js';
import { findProgram } from '../find-program.js';
import { type Flags, single } from '../flags.js';
import { portFlag } from '../port-flag.js';
import { Questions } from '../questions.js';
import { type Account, findAccount } from './account.js';
import { planCaddyfile } from './plan-caddyfile.js';
import { planEnv } from './plan-env.js';
import { closedFolder, planUnit } from './plan-unit.js';
import type { PlannedFile } from './planned-file.js';
import { type SiteAddress, siteAddress } from './site-address.js';
import { makeOwnedFolder, writePlanned } from './write-files.js';

/** Writes the files that a server needs. It starts nothing, and ends with the commands that do. */
export async function install(domain: string, flags: Flags): Promise<void> {
  try {
    await showAndWrite(siteAddress(domain), flags);
  } catch (error) {
    const code = systemCode(error);
    if (!code) throw error;
    const fix = /^(EACCES|EPERM)$/.test(code) ? 'Run this with sudo.' : 'Put that right, and run this again.';
    throw new StartupError(`${(error as Error).message}. ${fix}`);
  }
}

async function showAndWrite(site: SiteAddress, flags: Flags): Promise<void> {
  const root = resolve(single(flags, 'root') ?? '/');
  const name = single(flags, 'user') ?? 'shellgate';
  const found = findAccount(name, root);
  const account = found ?? { name, uid: -1, gid: -1, home: `/home/${name}` };
  const home = join(root, account.home);
  const env = planEnv(join(home, '.env'), account, site.url, portFlag(flags, 'port'));
  // The Caddyfile comes first, since Caddy may still refuse it.
  const files = [
    planCaddyfile(join(root, 'etc/caddy/Caddyfile'), site, env.port),
    planUnit(join(root, 'etc/systemd/system/shellgate.service'), account),
    env.file,
  ];
  console.log(files.map(describe).join('\n'));
  if (flags['dry-run']) return console.log('Nothing was written.');
  if (!found)
    throw new StartupError(
      `There is no user ${name}, so nothing was written. Make one with \`sudo useradd --create-home --shell /bin/bash ${name}\`, or name another with --user.`,
    );
  if (!existsSync(home))
    throw new StartupError(`The home of ${name}, ${home}, does not exist, so nothing was written. Make it first.`);
  if (!flags.yes && files.some(({ action }) => action === 'create' || action === 'extend')) await confirm();

  for (const file of files) {
    const done = writePlanned(file);
    if (done) console.log(done);
  }
  if (env.file.action === 'create') makeOwnedFolder(join(home, 'work'), account);
  const steps = nextSteps(site, account, files).map((step, index) => `  ${index + 1}. ${step}`);
  console.log(['', 'Nothing has been started. Next:', ...steps].join('\n'));
}

function describe(file: PlannedFile): string {
  if (file.action === 'keep') return `${file.path} is right already.\n`;
  const heading =
    file.action === 'leave'
      ? `is left as it is, since ${file.reason}. It needs this`
      : { create: 'will be new', extend: 'keeps all its lines, and gains these' }[file.action];
  return `${file.path} ${heading}:\n\n${file.shown.replace(/^(?=.)/gm, '    ')}`;
}

async function confirm(): Promise<void> {
  const questions = new Questions();
  const answer = await questions.ask('Write these files? (yes/no)').finally(() => questions.close());
  if (!/^y(es)?$/i.test(answer.trim())) throw new StartupError('Nothing was written.');
}

function nextSteps({ host, url }: SiteAddress, account: Account, files: PlannedFile[]): string[] {
  const closed = closedFolder(account);
  return [
    ...files.flatMap(({ action, path }) => (action === 'leave' ? `Edit ${path} yourself, as shown above.` : [])),
    ...(closed ? [`${account.name} may not enter ${closed}. Install Node and Shellgate where all users can.`] : []),
    ...(findProgram('caddy') ? [] : ['Install Caddy, and keep this Caddyfile if you are asked.']),
    `Point ${host} at this machine, and open ports 80 and 443.`,
    'sudo systemctl daemon-reload && sudo systemctl enable shellgate && sudo systemctl restart shellgate',
    'sudo systemctl reload-or-restart caddy',
    `sudo -iu ${account.name} shellgate doctor`,
    `Add ${url}/v2/mcp as a connector, and sign in with the HASH in ${join(account.home, '.env')}.`,
  ];
}
