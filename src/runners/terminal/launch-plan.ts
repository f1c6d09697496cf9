import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { shellWord } from '../../base/shell-words.js';
import { trimEndOf } from '../../base/strings.js';
import type { StagedTerminal } from '../../hosts/host.js';
import type { Profile, ProfileFiles } from './profile-files.js';

export const SCRIPTS = fileURLToPath(new URL('scripts', import.meta.url));

/** What the caller asked to start. With neither `cmd` nor `profile`, it is the user's shell. */
export interface Program {
  cmd: string | null;
  profile: string | null;
  /** Bash words for the profile's program. */
  args: string | null;
}

export interface LaunchPlan {
  /** For `bash -c`. Its `$0` is the first of `programs` that is installed. */
  command: string;
  programs: string[];
  env: string[];
  integrated: boolean;
  /** Those by whose prompts `run` may go. */
  profiles: Profile[];
}

type Staged = Pick<StagedTerminal, 'userShell' | 'scripts'>;

export function planLaunch(program: Program, files: ProfileFiles, staged: Staged): LaunchPlan {
  const readable = files.readable();
  const plan = planProgram(program, files, readable, staged);
  const guests = readable.filter(({ nested }) => nested).map((profile) => ({ ...profile, guest: true }));
  return { ...plan, profiles: [...plan.profiles, ...guests] };
}

function planProgram(
  { cmd, profile, args }: Program,
  files: ProfileFiles,
  readable: Profile[],
  { userShell, scripts }: Staged,
): LaunchPlan {
  const named = profile === null ? undefined : withScripts(files.get(profile), scripts);
  if (named)
    return cmd === null ? fromProfile(named, named.programs, args) : fromCommand(withHooks(cmd, named), named, [named]);

  const words = cmd === null ? [userShell] : (cmd.match(/[^\s;&|()]+/g) ?? []);
  const first = words.find((word) => !/^(env|exec|\w+=.*)$/.test(word)) ?? '';
  const all = readable.map((each) => withScripts(each, scripts));
  const starts = (word: string) => all.filter(({ programs }) => programs.some((name) => family(name) === family(word)));
  // Of python and pdb, the one that adds no arguments is the program as it is.
  const [main] = starts(first).sort(
    (a, b) => Number(a.args.length > 0 && !a.integration) - Number(b.args.length > 0 && !b.integration),
  );
  if (main?.integration && (cmd === null || /^\s*[\w/.+-]+\s*$/.test(cmd))) return fromProfile(main, [first], null);
  return fromCommand(cmd === null ? shellWord(userShell) : withHooks(cmd, main), main, [
    ...new Set([...(main ? [main] : []), ...words.slice(0, 50).flatMap(starts)]),
  ]);
}

function fromProfile(profile: Profile, programs: string[], args: string | null): LaunchPlan {
  const words = [...profile.args, ...(args === null ? profile.default_args : [])].map(shellWord);
  return { ...fromCommand(['exec "$0"', ...words, args ?? ''].join(' '), profile, [profile]), programs };
}

function fromCommand(command: string, main: Profile | undefined, profiles: Profile[]): LaunchPlan {
  const env = Object.entries(main?.env ?? {}).map(([name, value]) => `${name}=${value}`);
  return { command, programs: [], env, integrated: main?.integration ?? false, profiles };
}

/** Hooks and options that no variable can set are added as arguments, if the command only starts it with flags. */
function withHooks(cmd: string, profile: Profile | undefined): string {
  const program = /^\s*(?:(?:env|exec|\w+=\S*) +)*([\w/.+-]+)(?: +-[\w-]+)*\s*$/.exec(cmd)?.[1];
  const needsArgs = profile?.args_with_cmd || (profile?.integration && Object.keys(profile.env).length === 0);
  if (!profile || !needsArgs || !profile.programs.some((name) => family(name) === family(program ?? ''))) return cmd;
  return [cmd.trim(), ...profile.args.map(shellWord)].join(' ');
}

/** `/usr/bin/python3.12` is a `python`. */
function family(program: string): string {
  return trimEndOf(basename(program), '0123456789.');
}

function withScripts(profile: Profile, scripts: string): Profile {
  const expand = (text: string) => text.replaceAll('{scripts}', () => scripts);
  const env = Object.fromEntries(Object.entries(profile.env).map(([name, value]) => [name, expand(value)]));
  return { ...profile, args: profile.args.map(expand), default_args: profile.default_args.map(expand), env };
}
