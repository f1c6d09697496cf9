import type { Invocation } from '../bash/effects.js';
import { parseOptions } from '../bash/options.js';
import type { Word } from '../bash/word.js';

const FORMATTER = /^(?:mkfs(?:\..+)?|mke2fs|mkswap|mkdosfs|mkntfs|newfs(?:_.+)?)$/;

/** The files that a program writes over in place. */
export function overwrittenBy({ name, args }: Invocation): Word[] {
  const parse = (valued = '') => parseOptions(args, valued, { anywhere: true });
  const operandsIf = (...options: string[]) => (parse().has(...options) ? parse().operands : []);
  const operandsUnless = (...options: string[]) => (parse().has(...options) ? [] : parse().operands);

  switch (name) {
    case 'dd':
    case 'dcfldd':
      return args.filter(({ text }) => text.startsWith('of=')).map((word) => ({ ...word, text: word.text.slice(3) }));
    case 'tee':
    case 'blkdiscard':
      return parse().operands;
    case 'shred':
      return parse('-n -s --random-source').operands;
    case 'cp':
      return parse().has('-t', '--target-directory') ? [] : parse('-S --suffix').operands.slice(1).slice(-1);
    case 'ddrescue':
      return parse('-b -c -i -o -r -s').operands.slice(1, 2);
    case 'wipefs':
      return parse().has('-n', '--no-act') ? [] : operandsIf('-a', '--all', '-o', '--offset');
    case 'sgdisk':
      return operandsIf('-z', '-Z', '--zap', '--zap-all', '-o', '--clear');
    case 'badblocks':
      return operandsIf('-w');
    default:
      if (!FORMATTER.test(name)) return [];
      // `-n` is a dry run for ext file systems, and a label for most others.
      return /ext\d|e2fs/.test(name) ? operandsUnless('-n') : parse().operands;
  }
}
