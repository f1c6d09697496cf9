import type { Effect } from '../bash/effects.js';
import { resolvePath } from '../bash/scope.js';
import { forEachEffect } from '../bash/walk.js';
import type { Circumstances, Decision } from '../policy.js';
import { overwrittenBy } from './overwriters.js';
import { diskWrite } from './raw-disks.js';
import { wipe } from './wipes.js';

const FORK_BOMB: Decision = {
  decision: 'deny',
  rule: 'guard: fork-bomb',
  reason: 'it defines a function that starts copies of itself without end',
};

/** The denial of the first catastrophe in a command. What cannot be known or parsed is no catastrophe. */
export function findCatastrophe(command: string, where: Circumstances): Decision | undefined {
  let found: Decision | undefined;
  forEachEffect(command, where, { guess: true }, (effect) => {
    found ??= denialOf(effect, where.home);
  });
  return found;
}

function denialOf(effect: Effect, home: string | undefined): Decision | undefined {
  switch (effect.kind) {
    case 'command': {
      const disks = overwrittenBy(effect).map(({ text }) => diskWrite(resolvePath(text, effect.cwd)));
      return disks.find(Boolean) ?? wipe(effect, home);
    }
    case 'write':
      return diskWrite(effect.path);
    case 'fork-bomb':
      return FORK_BOMB;
    case 'unknown':
      return undefined;
  }
}
