export type Action = 'allow' | 'ask' | 'deny';

export interface Decision {
  decision: Action;
  /** Short and stable: `guard: wipe-root`, `team.yaml:12`, `default`. */
  rule: string;
  /** One line. */
  reason: string;
  /** It asks because it cannot tell what would run. Allowing that for a while would get round every other rule. */
  uncertain?: true;
  /** The rule that would have asked, if the owner had not allowed it for a while. */
  allowance?: string;
}

/** Where a command would run, and the text it would be fed. */
export interface Circumstances {
  cwd?: string | undefined;
  home?: string | undefined;
  stdin?: string | undefined;
  /** Rules that ask, and that the owner has allowed for a while. */
  allowed?: string[];
}

export interface Policy {
  readonly name: string;
  /** Whether the key may type into terminals, which no rule can judge. */
  readonly rawInput: boolean;
  /** Runs nothing, and gives a decision for any text. */
  judge(command: string, where: Circumstances): Promise<Decision>;
  /** The same in two steps: loads the parser if the command needs it, and gives the decision or the work that finds it. */
  prepare(command: string, where: Circumstances): Promise<Decision | (() => Decision)>;
  /** For a command that is too large or too deep to analyse. */
  readonly unparsed: Decision;
  judgeWrite(absolutePath: string, where: Circumstances): Decision;
}

export const PRESETS = ['open', 'guard', 'strict'] as const;
export type Preset = (typeof PRESETS)[number];

export function isPreset(name: string): name is Preset {
  return (PRESETS as readonly string[]).includes(name);
}

/** A policy file that cannot be used. The message is one line, and names the file and the line. */
export class PolicyError extends Error {
  override readonly name = 'PolicyError';
}
