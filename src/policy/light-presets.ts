import { ALLOWED } from './decisions.js';
import { isPlainlyHarmless } from './guard/plainly-harmless.js';
import { diskWrite } from './guard/raw-disks.js';
import type { Policy } from './policy.js';

export const OPEN: Policy = {
  name: 'open',
  rawInput: true,
  judge: async () => ALLOWED,
  judgeWrite: () => ALLOWED,
};

let analysis: Promise<typeof import('./guard/catastrophes.js')> | undefined;

export const GUARD: Policy = {
  name: 'guard',
  rawInput: true,
  async judge(command, where) {
    if (isPlainlyHarmless(command, where)) return ALLOWED;
    analysis ??= import('./guard/catastrophes.js');
    return (await analysis).findCatastrophe(command, where) ?? ALLOWED;
  },
  judgeWrite: (path) => diskWrite(path) ?? ALLOWED,
};
