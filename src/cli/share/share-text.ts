import { join } from 'node:path';
import { renderUnicodeCompact } from 'uqr';
import { ASK } from '../../access/host-rules.js';
import type { SandboxConfig } from '../../access/sandbox-config.js';
import { shellWord } from '../../base/shell-words.js';
import { whenPolicyAsks } from '../../operations/console/policy-wording.js';
import { visible } from '../../output/invisible.js';
import { isLoopback } from '../../server/http/local-request.js';
import { hasGatewayKey } from '../gateway-home.js';
import type { OwnGateway } from '../owner.js';
import type { Tunnel } from './choose-tunnel.js';
import type { FetchKey } from './fetch-key.js';

export interface Sharing {
  directory: string;
  gateway: OwnGateway;
  tunnel: Tunnel;
  key: FetchKey;
  notices: { state: 'ok' | 'off' | 'wrong'; text: string };
  /** Whether Ctrl+C stops the gateway too. */
  stopsGateway: boolean;
}

/** All that the owner needs once the address answers. */
export function sharingText(url: string, sharing: Sharing): string {
  const { directory, gateway, tunnel, key, stopsGateway } = sharing;
  const envFile = join(gateway.cwd, '.env');
  const from = process.env.SHELLGATE_HOME ? 'with the same SHELLGATE_HOME' : 'in the shared folder';
  return [
    `Sharing ${directory} at ${url}, through ${tunnel.name}.`,
    `In Claude or ChatGPT, add a custom connector with this URL, and no key:\n\n  ${url}/v2/mcp`,
    'For a model that can only fetch URLs, paste this prompt:',
    `  You have a shell in my project. Fetch this URL, and follow the manual that it returns:\n  ${url}/v2/context?hash=${key.secret}`,
    `To watch and answer from your phone, open the console:\n\n  ${url}/console`,
    qrCode(`${url}/console`),
    ownerKeyText(gateway.settings.HASH, envFile),
    ['What is exposed:', ...exposure(url, sharing).map((line) => `  - ${line}`)].join('\n'),
    policyText(sharing),
    noticesText(sharing),
    `Run \`shellgate approvals\`, \`changes\`, \`audit\` and \`key list\` ${from}.`,
    `Ctrl+C closes the tunnel and revokes ${key.grant.name}. ${stopsGateway ? 'It stops the gateway too.' : 'The gateway was running before, and goes on.'}`,
  ].join('\n\n');
}

export function policyText({ key, gateway }: Sharing): string {
  const policy = key.grant.policy ?? gateway.settings.POLICY;
  const change = policy === 'strict' ? '' : ' To be asked, share with --policy strict.';
  return `Approvals: the prompt's key has the policy ${policy}. ${whenPolicyAsks(policy)}${change} You choose a connector's policy when you sign in.`;
}

export function noticesText({ notices, gateway, stopsGateway }: Sharing): string {
  const envFile = join(gateway.cwd, '.env');
  if (notices.state === 'off')
    return `Notices are not set up, so nothing tells you when a model waits for you. Set NOTIFY_URL in ${envFile}${stopsGateway ? '. The gateway restarts when you save it' : ', and restart the gateway'}.`;
  return `Notices${notices.state === 'wrong' ? ' do not work' : ''}: ${visible(notices.text)}\nThey are set in ${envFile}.`;
}

export function closingText({ cwd }: OwnGateway, stopped: boolean): string {
  if (!stopped) return 'The tunnel is closed. The gateway goes on, without that address.';
  return [
    'The tunnel is closed, and the gateway has stopped.',
    `To end what connectors left running: cd ${shellWord(cwd)} && shellgate stop`,
    `To review or undo changes without a tunnel: cd ${shellWord(cwd)} && shellgate serve`,
  ].join('\n');
}

function exposure(url: string, { directory, gateway, tunnel, key: { grant, noSandbox, advice } }: Sharing): string[] {
  const { protocol, hostname } = new URL(url);
  const { FQDN } = gateway.settings;
  const prompt = `The prompt's key, ${grant.name}, lasts until ${grant.expires_at?.replace(/\.\d+/, '')}.`;
  return [
    'Anyone who finds the address gets the manual and the sign-in pages. All else needs a key.',
    noSandbox
      ? `${prompt} It has NO SANDBOX, so it can do all that you can on this machine. ${noSandbox}`
      : `${prompt} It can read and change all of ${directory}, in a sandbox. ${wallsOf(grant.sandbox)}`,
    ...advice.map(visible),
    "A connector gets what you allow when you sign in. This gateway's other keys work at the address too.",
    'HASH gives a full shell as you, from anywhere. Give it to no model.',
    hasGatewayKey(directory) && `${join(directory, '.env')} has the HASH of another gateway, and a model can read it.`,
    protocol === 'http:' && !isLoopback(hostname) && 'The address is not HTTPS, so keys can be read on their way.',
    FQDN && `Links and OAuth use the tunnel's address in place of ${FQDN} until this ends.`,
    tunnel.note,
  ].filter((line) => typeof line === 'string' && line !== '') as string[];
}

/** Output that is not a terminal may be a log, which must not get the owner's key. */
function ownerKeyText(key: string, envFile: string): string {
  const where = process.env.HASH?.trim() ? 'your environment' : envFile;
  const text = `The connector and the console ask you to sign in with HASH, which is in ${where}`;
  return process.stdout.isTTY ? `${text}. Save it in your phone's password manager:\n\n  ${key}` : `${text}.`;
}

/** The blocks are the light parts of the code, so a terminal is told the colours, whatever its own are. */
function qrCode(text: string): string {
  const rows = renderUnicodeCompact(text, { border: 2 }).split('\n');
  return rows.map((row) => (process.stdout.isTTY ? `  \x1b[97;40m${row}\x1b[0m` : `  ${row}`)).join('\n');
}

function wallsOf(sandbox: SandboxConfig | null): string {
  const hosts = sandbox?.allow_net?.filter((host) => host !== ASK) ?? [];
  const listed = hosts.length > 0 ? `It may reach ${hosts.join(', ')}. Any other` : 'Each';
  const network = !sandbox?.allow_net
    ? 'It has no network.'
    : `${listed} host ${sandbox.allow_net.includes(ASK) ? 'waits for you' : 'is refused'}.`;
  return `${network}${sandbox?.protect ? " git's hooks and config, and editors' task files, are read-only." : ''}`;
}
