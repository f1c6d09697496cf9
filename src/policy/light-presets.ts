import { ALLOWED, decided } from './decisions.js';
import { isPlainlyHarmless } from './guard/plainly-harmless.js';
import { diskWrite } from './guard/raw-disks.js';
import type { Policy } from './policy.js';

export const OPEN: Policy = {
  name: 'open',
  rawInput: true,
  judge: async () => ALLOWED,
  prepare: async () => ALLOWED,
  unparsed: ALLOWED,
  judgeWrite: () => ALLOWED,
};

let analysis: Promise<typeof import('./guard/catastrophes.js')> | undefined;

export const GUARD: Policy = {
  name: 'guard',
  rawInput: true,
  judge: (command, where) => GUARD.prepare(command, where).then(decided),
  async prepare(command, where) {
    if (isPlainlyHarmless(command, where)) return ALLOWED;
    analysis ??= import('./guard/catastrophes.js');
    const { findCatastrophe } = await analysis;
    return () => findCatastrophe(command, where) ?? ALLOWED;
  },
  unparsed: ALLOWED,
  judgeWrite: (path) => diskWrite(path) ?? ALLOWED,
};
