import type { Invocation } from '../bash/effects.js';
import type { Action, Decision, Preset } from '../policy.js';

/** `maybe`: it depends on something that is known only at run time. */
export type Match = 'yes' | 'maybe' | 'no';

export interface Rule {
  decision: Decision;
  matchCommand?(invocation: Invocation): Match;
  matchWrite?(path: string, home: string | undefined): Match;
}

export interface RuleSet {
  name: string;
  extends: Preset;
  default: Action;
  rules: Rule[];
  rawInput?: boolean | undefined;
  writeFiles?: boolean | undefined;
}
