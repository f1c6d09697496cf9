import { posix } from 'node:path';
import type { Circumstances } from '../policy.js';
import { UNKNOWN, type Word } from './word.js';

/** What is known of a shell at one point of a script. It is never changed, so a subshell can share it. */
export interface Scope {
  readonly cwd: string;
  readonly stdin: string | undefined;
  readonly variables: ReadonlyMap<string, string>;
  /** `$1` and on. */
  readonly parameters: Word[] | undefined;
}

/** Stands for a home folder whose path is not known. */
export const SOME_HOME = '/home/~';

// Each assignment copies the variables, and each `cd` the path, so both are bounded.
const MAX_VARIABLES = 64;
const MAX_VALUE_CHARS = 4096;

export function firstScope({ cwd, home, stdin }: Circumstances): Scope {
  return { cwd: cwd || UNKNOWN, stdin, variables: new Map([['HOME', home || SOME_HOME]]), parameters: undefined };
}

export function variableIn({ cwd, variables, parameters }: Scope, name: string): string {
  if (name === 'PWD') return cwd;
  return (/^[1-9]\d*$/.test(name) ? parameters?.[Number(name) - 1]?.text : variables.get(name)) ?? UNKNOWN;
}

export function withVariable(scope: Scope, name: string, value: string): Scope {
  if (name === 'PWD') return { ...scope, cwd: UNKNOWN };
  const keeps = value !== UNKNOWN && value.length <= MAX_VALUE_CHARS && scope.variables.size < MAX_VARIABLES;
  if (!keeps && !scope.variables.has(name)) return scope;
  const variables = new Map(scope.variables);
  if (keeps) variables.set(name, value);
  else variables.delete(name);
  return { ...scope, variables };
}

/** Forgets the variables that the line has set, where they may have changed or may not be passed on. */
export function withoutGuesses(scope: Scope): Scope {
  const home = scope.variables.get('HOME');
  return { ...scope, variables: new Map(home === undefined ? [] : [['HOME', home]]) };
}

export function inFolder(scope: Scope, folder: string): Scope {
  const cwd = resolvePath(folder, scope.cwd);
  return { ...scope, cwd: cwd.length > MAX_VALUE_CHARS ? UNKNOWN : cwd };
}

/** What holds whether or not a branch was taken. */
export function eitherOf(one: Scope, other: Scope): Scope {
  if (one === other) return one;
  return {
    cwd: one.cwd === other.cwd ? one.cwd : UNKNOWN,
    stdin: one.stdin === other.stdin ? one.stdin : UNKNOWN,
    variables: new Map([...one.variables].filter(([name, value]) => other.variables.get(name) === value)),
    parameters: one.parameters === other.parameters ? one.parameters : undefined,
  };
}

/** Normalises as far as the path is known: `..` must not cancel an unknown part. */
export function resolvePath(path: string, cwd: string): string {
  const whole = path.startsWith('/') || path.startsWith(UNKNOWN) ? path : `${cwd}/${path}`;
  const unknownAt = whole.indexOf(UNKNOWN);
  if (unknownAt === -1) return posix.resolve('/', whole);
  return unknownAt === 0 ? whole : posix.normalize(whole.slice(0, unknownAt + 1)) + whole.slice(unknownAt + 1);
}
