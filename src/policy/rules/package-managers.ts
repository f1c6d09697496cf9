import { parseOptions } from '../bash/options.js';
import { isKnown, type Word } from '../bash/word.js';
import { fromSubcommand, toolOf } from './subcommands.js';

const COMMON = 'install reinstall uninstall remove upgrade';
const APT = `${COMMON} purge autoremove autopurge dist-upgrade full-upgrade safe-upgrade build-dep satisfy`;
const DNF = `${COMMON} in rm up update erase downgrade autoremove distro-sync groupinstall localinstall swap`;
const NODE = `${COMMON} i in ins inst isntall it a add ci clean-install install-test r rm un up update`;

/** The subcommands that change what is installed. */
const VERBS = new Map(
  Object.entries({
    apk: 'add del fix upgrade',
    apt: APT,
    'apt-get': APT,
    aptitude: APT,
    brew: `${COMMON} rm bundle`,
    bun: NODE,
    bundle: 'install add remove update',
    cargo: COMMON,
    composer: `${COMMON} i require update`,
    conda: `${COMMON} create update`,
    deno: `${COMMON} add`,
    dnf: DNF,
    flatpak: `${COMMON} update`,
    gem: `${COMMON} i update`,
    go: 'install get',
    mamba: `${COMMON} create update`,
    microdnf: DNF,
    npm: NODE,
    pip: COMMON,
    pipx: `${COMMON} inject upgrade-all`,
    pnpm: NODE,
    poetry: `${COMMON} add sync update`,
    port: COMMON,
    snap: `${COMMON} refresh`,
    uv: `${COMMON} add sync`,
    yarn: NODE,
    yum: DNF,
    zypper: `${DNF} dup dist-upgrade patch`,
  }).map(([tool, verbs]) => [tool, verbs.split(' ')]),
);

/** Words that come before the verb, and how many: `uv pip install`, `yarn workspace web add`. */
const LEAD_INS = new Map(Object.entries({ pip: 1, tool: 1, global: 1, group: 1, workspace: 2 }));

export function changesPackages(name: string, args: Word[]): boolean {
  const tool = toolOf(name);
  const flags = () => parseOptions(args, '', { anywhere: true });
  switch (tool) {
    case 'python': {
      const at = args.findIndex(({ text }) => /^-[a-zA-Z]*m(?:pip)?$/.test(text));
      const glued = args[at]?.text.endsWith('pip');
      return (
        at !== -1 && (glued || args[at + 1]?.text === 'pip') && changesPackages('pip', args.slice(at + (glued ? 1 : 2)))
      );
    }
    case 'dpkg':
      return flags().has('-i', '-r', '-P', '--install', '--remove', '--purge', '--unpack');
    case 'rpm':
      return !flags().has('-q', '--query') && flags().has('-i', '-U', '-F', '-e', '--install', '--upgrade', '--erase');
    case 'pacman':
    case 'yay':
    case 'paru':
      if (flags().has('-R', '-U', '--remove', '--upgrade')) return true;
      return flags().has('-S', '--sync') && !flags().has('-s', '-i', '-l', '-g', '-p', '--search', '--info');
  }
  const verbs = VERBS.get(tool);
  const words = verbs && fromSubcommand(tool, args);
  if (!words) return false;
  const verb = words[LEAD_INS.get(words[0]?.text ?? '') ?? 0];
  if (verb) return !isKnown(verb) || verbs.includes(verb.text);
  // These two install when they are given nothing to do.
  return (tool === 'yarn' || tool === 'bundle') && !flags().has('-v', '-h', '--version', '--help');
}
