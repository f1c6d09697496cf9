import { createMask, type Mask, type Secrets } from './mask.js';

export interface GrowingMask extends Mask {
  /** Hides these too from now on, wherever the mask is in use. */
  add(values: string[]): void;
}

export function growingMask({ values, shapes }: Secrets): GrowingMask {
  const known = new Set(values);
  let current = createMask({ values, shapes });
  const members: Omit<GrowingMask, never> = {
    find: (text) => current.find(text),
    findListed: (text) => current.findListed(text),
    next: (state, part, ahead) => current.next(state, part, ahead),
    unfinished: (text, state) => current.unfinished(text, state),
    add(more) {
      if (more.every((value) => known.has(value))) return;
      for (const value of more) known.add(value);
      current = createMask({ values: [...known], shapes });
    },
  };
  return Object.assign((text: string) => current(text), members);
}
