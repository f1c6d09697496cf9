import { quoted, StartupError } from '../../base/errors.js';
import { findProgram } from '../find-program.js';
import { type Flags, single } from '../flags.js';
import { portFlag } from '../port-flag.js';
import { knownTunnels, readTunnelFile, type TunnelDescription } from './tunnel-descriptions.js';

const PLACEHOLDER = /\{(port|url|server|server-port|ssh-config)\}/g;
const FLAGS = { url: 'URL', server: 'USER@HOST', 'server-port': 'PORT' };

type Values = Record<string, string | undefined>;

/** A tunnel that is installed, with the values of its flags. */
export interface Tunnel extends TunnelDescription {
  values: Values;
}

export function chooseTunnel(flags: Flags): Tunnel {
  const description = describe(single(flags, 'tunnel') ?? (flags.server && 'ssh'));
  const { name, args, address, get } = description;
  const program = findProgram(description.program);
  if (!program) throw new StartupError(`${description.program} is not installed.${get && ` To get it: ${get}`}`);

  const [url, server] = [single(flags, 'url'), single(flags, 'server')];
  const values: Values = {
    url: url && (publicUrl(url) ?? refuse('url', url, 'a URL such as https://shell.example.com, with no query')),
    server,
    'server-port': portFlag(flags, 'server-port') ?? '8083',
  };
  if (server && !/^\w[\w@.:/[\]-]*$/.test(server)) refuse('server', server, 'USER@HOST, or an alias of ssh');
  for (const [flag, value] of Object.entries(FLAGS)) {
    const uses = (word: string | string[]) => typeof word === 'string' && word.includes(`{${flag}}`);
    const needed = args.some(uses) || (flag === 'url' && !address);
    if (needed && !values[flag]) throw new StartupError(`The tunnel ${name} needs --${flag} ${value}.`);
    if (flags[flag] && !needed && !args.flat().some(uses))
      throw new StartupError(`The tunnel ${name} takes no --${flag}. Leave it out, or choose another with --tunnel.`);
  }
  return { ...description, program, values };
}

/** A group of arguments is left out if it lacks a value. */
export function tunnelCommand({ program, args, values }: Tunnel, more: Values): string[] {
  const all = { ...values, ...more };
  const hasValues = (word: string) => [...word.matchAll(PLACEHOLDER)].every(([, name = '']) => all[name]);
  const words = args.flatMap((each) => (typeof each === 'string' || each.every(hasValues) ? each : []));
  return [program, ...words.map((word) => word.replace(PLACEHOLDER, (_, name: string) => all[name] ?? ''))];
}

/** An address as the gateway uses it, without a final slash. */
export function publicUrl(text: string): string | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash || url.username || url.password)
    return undefined;
  return url.origin + url.pathname.replace(/\/+$/, '');
}

function describe(name: string | undefined): TunnelDescription {
  if (name?.endsWith('.json')) return readTunnelFile(name);
  const known = knownTunnels();
  if (name !== undefined) {
    const names = known.map((each) => each.name);
    return known[names.indexOf(name)] ?? refuse('tunnel', name, `${names.join(', ')}, or a .json file`);
  }
  // One that does not print its address needs flags, so it is used only when it is asked for.
  const installed = known.find(({ program, address }) => address && findProgram(program));
  if (installed) return installed;
  const ways = known.map((each) => `  ${each.name.padEnd(13)}${each.get}`);
  throw new StartupError(['No tunnel program is installed. Get one of these, and run this again:', ...ways].join('\n'));
}

function refuse(flag: string, value: string, wanted: string): never {
  throw new StartupError(`--${flag} is ${quoted(value)}. It must be ${wanted}.`);
}
