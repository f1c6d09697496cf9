import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ASK, parseRule, spellHost } from '../../access/host-rules.js';
import type { SandboxConfig } from '../../access/sandbox-config.js';
import { quoted, StartupError } from '../../base/errors.js';
import { memorySize } from '../../base/sandbox-summary.js';
import { contains, resolved } from '../../hosts/sandbox/sandbox-rules.js';

const UNIT_BYTES: Record<string, number> = { k: 2 ** 10, m: 2 ** 20, g: 2 ** 30, t: 2 ** 40 };
// The sandbox's own shells need about this much.
const LEAST = { memory: 32 * 2 ** 20, processes: 16 };

/** A sandbox's walls as the owner wrote them. */
export interface SandboxOptions {
  sandbox?: string | undefined;
  network?: boolean | undefined;
  allow_net?: string[] | undefined;
  read?: string[] | undefined;
  protect?: boolean | undefined;
  memory?: string | undefined;
  processes?: string | undefined;
}

/** Checks the options' form. `path` makes a path absolute, and `ownersPath` has the folders on the owner's PATH. */
export function sandboxOf(
  options: SandboxOptions,
  path: (given: string) => string,
  ownersPath: string[],
): SandboxConfig | null {
  const { sandbox, network = false, allow_net, protect, memory, processes } = options;
  if (sandbox === undefined) {
    if (network) throw new StartupError('--network goes with --sandbox. A key without one has the network.');
    const stray = (['allow_net', 'read', 'protect', 'memory', 'processes'] as const).find((name) => options[name]);
    if (stray)
      throw new StartupError(
        `--${stray.replace('_', '-')} goes with --sandbox. A key without one has the whole machine.`,
      );
    return null;
  }
  if (network && allow_net) throw new StartupError('Give either --network, for all of it, or --allow-net.');
  const read = options.read && [...new Set(options.read.map((given) => resolved(path(given))))];
  return {
    directory: resolved(path(sandbox)),
    network,
    ...(allow_net && { allow_net: hostsOf(allow_net) }),
    ...(read && { read, path: programFolders(read, ownersPath) }),
    ...(protect && { protect }),
    ...(memory !== undefined && { memory: bytesOf(memory) }),
    ...(processes !== undefined && { processes: countOf(processes) }),
  };
}

function hostsOf(values: string[]): string[] {
  const hosts = values
    .flatMap((value) => value.trim().split(/\s*,\s*|\s+/))
    .map((text) => {
      const rule = parseRule(text);
      if (rule) return spellHost(rule);
      throw new StartupError(
        `--allow-net has ${quoted(text)}. It takes example.com, *.example.com, HOST:PORT, an address or ${ASK}, separated by commas.`,
      );
    });
  return [...new Set(hosts)];
}

/** Those on the owner's PATH, in its order, and the `bin` of any folder that has none there. */
function programFolders(read: string[], ownersPath: string[]): string[] {
  const known = ownersPath.map(resolved).filter((folder) => read.some((each) => contains(each, folder)));
  const others = read.filter((each) => !known.some((folder) => contains(each, folder)));
  const bins = others
    .map((each) => (each.endsWith('/bin') ? each : join(each, 'bin')))
    .filter((bin) => existsSync(bin));
  return [...new Set([...known, ...bins])].filter((folder) => !folder.includes(':'));
}

function bytesOf(text: string): number {
  const [, amount, unit = ''] = /^(\d{1,15}(?:\.\d+)?) ?(?:([kmgt])(?:i?b)?)?$/.exec(text.trim().toLowerCase()) ?? [];
  const bytes = Math.round(Number(amount) * (UNIT_BYTES[unit] ?? 1));
  if (bytes >= LEAST.memory && bytes <= 2 ** 50) return bytes;
  throw new StartupError(
    `--memory is ${quoted(text)}. It must be a size such as 512M or 4G, and at least ${memorySize(LEAST.memory)}.`,
  );
}

function countOf(text: string): number {
  if (/^\d{1,6}$/.test(text.trim()) && Number(text) >= LEAST.processes) return Number(text);
  throw new StartupError(
    `--processes is ${quoted(text)}. It must be a whole number from ${LEAST.processes} to 999999. Threads count too.`,
  );
}
