import type { Invocation } from '../bash/effects.js';
import { parseFind } from '../bash/find.js';
import { parseOptions } from '../bash/options.js';
import { baseName, isKnown, UNKNOWN, type Word } from '../bash/word.js';
import { oneLine } from '../decisions.js';
import { removesRecursively } from '../guard/wipes.js';
import type { Decision } from '../policy.js';
import { changesDisks } from './disks.js';
import { changesPackages } from './package-managers.js';
import { fromSubcommand } from './subcommands.js';

type Test = (name: string, args: Word[]) => boolean;

const oneOf = (names: string): Test => {
  const set = new Set(names.split(' '));
  return (name) => set.has(name);
};

const changesPrivileges = oneOf(
  'sudo sudoedit su doas pkexec run0 runuser gosu setpriv sg newgrp chroot nsenter visudo passwd chpasswd gpasswd ' +
    'chsh chage useradd userdel usermod adduser deluser groupadd groupdel groupmod addgroup delgroup',
);
const changesFirewall = oneOf('nft ufw firewall-cmd pfctl ipset ebtables arptables');
const controlsMachine = oneOf('reboot shutdown halt poweroff init telinit update-rc.d rc-update chkconfig systemd-run');
const LOOKS_ONLY = /^(?:status|show|show-environment|cat|help|list|print|get-default|(?:list|is)-[a-z-]+)$/;

const CONCERNS: [rule: string, does: string, test: Test][] = [
  ['privilege', 'changes privileges or accounts', changesPrivileges],
  ['recursive-delete', 'may delete a whole tree', deletesRecursively],
  ['permissions', 'changes permissions or owners', oneOf('chmod chown chgrp setfacl chattr chflags setcap')],
  ['service', 'controls services or the machine', controlsServices],
  ['firewall', 'controls the firewall', (name, args) => changesFirewall(name, args) || /^ip6?tables/.test(name)],
  ['disk', 'changes disks or mounts', changesDisks],
  ['kernel', 'changes the kernel', changesKernel],
  ['package-install', 'installs or removes packages', changesPackages],
];

/** The questions that `strict` has about a command. */
export function strictConcerns({ name, args }: Invocation): Decision[] {
  return CONCERNS.filter(([, , test]) => test(name, args)).map(([rule, does]) => ({
    decision: 'ask',
    rule: `strict: ${rule}`,
    reason: `${oneLine(name)} ${does}`,
  }));
}

function deletesRecursively(name: string, args: Word[]): boolean {
  if (name === 'rm') return removesRecursively(args) || mayHideOption(args);
  if (name === 'rsync') return args.some(({ text }) => /^--del(?:ete|$)/.test(text));
  if (name === 'find') return parseFind(args).actions.some(({ argv }) => !argv || argv.map(baseName).includes('rm'));
  if (name !== 'git') return name === 'rimraf';
  const [subcommand, ...rest] = fromSubcommand(name, args) ?? [];
  return subcommand?.text === 'clean' && !parseOptions(rest, '-e', { anywhere: true }).has('-n', '--dry-run');
}

/** `rm "$file"` cannot hold both an option and a folder, but `rm $flags folder` can. */
function mayHideOption(args: Word[]): boolean {
  const end = args.findIndex(({ text }) => text === '--');
  const operands = args.filter(({ text }) => !text.startsWith('-')).length;
  return (end === -1 ? args : args.slice(0, end)).some(
    (word) => word.splits || (word.text.startsWith('-') ? !isKnown(word) : word.text === UNKNOWN && operands > 1),
  );
}

function changesKernel(name: string, args: Word[]): boolean {
  if (name === 'sysctl') return args.some(({ text }) => /=|^(?:-[pw]|--(?:load|system|write))/.test(text));
  return ['insmod', 'rmmod', 'modprobe', 'kexec'].includes(name);
}

function controlsServices(name: string, args: Word[]): boolean {
  if (name === 'systemctl' || name === 'launchctl') {
    const [verb] = fromSubcommand(name, args) ?? [];
    return verb !== undefined && !LOOKS_ONLY.test(verb.text);
  }
  if (name === 'service' || name === 'rc-service' || name === 'invoke-rc.d') {
    const [unit, verb] = parseOptions(args, '').operands;
    return verb ? !LOOKS_ONLY.test(verb.text) : unit?.splits === true;
  }
  return controlsMachine(name, args);
}
