import { userInfo } from 'node:os';
import { delimiter } from 'node:path';
import { SETTING_NAMES } from '../base/settings.js';

/** Nobody is at a keyboard, so a pager must pass text through and an editor or a prompt must fail at once. */
export const UNATTENDED = {
  PAGER: 'cat',
  GIT_PAGER: 'cat',
  MANPAGER: 'cat',
  SYSTEMD_PAGER: 'cat',
  GH_PAGER: 'cat',
  AWS_PAGER: '',
  EDITOR: 'false',
  VISUAL: 'false',
  GIT_EDITOR: 'false',
  GIT_SEQUENCE_EDITOR: 'false',
  GIT_MERGE_AUTOEDIT: 'no',
  GIT_TERMINAL_PROMPT: '0',
  GIT_ASKPASS: '',
  GCM_INTERACTIVE: 'never',
  SSH_ASKPASS_REQUIRE: 'never',
  DEBIAN_FRONTEND: 'noninteractive',
};

/** These describe the shell that started the gateway, and would change how the shell scripts behave. */
const SHELL_STATE = [
  'SHELLGATE_TAG',
  'SHELLOPTS',
  'BASHOPTS',
  'POSIXLY_CORRECT',
  'BASH_ENV',
  'TMOUT',
  'PWD',
  'OLDPWD',
  '_',
];
const WITHHELD = new Set([...SETTING_NAMES, ...SHELL_STATE]);

/** These describe the terminal in which the gateway was started. */
const OUTER_TERMINAL =
  /^(TERM(CAP|_PROGRAM.*|_SESSION_ID)|COLUMNS|LINES|STY|TMUX.*|WINDOW(ID)?|(VTE|KITTY|ITERM|WEZTERM)_.*)$/;

export function commandEnvironment(env: NodeJS.ProcessEnv, key: string): Record<string, string> {
  return { ...userEnvironment(env, key), ...UNATTENDED };
}

export function terminalEnvironment(env: NodeJS.ProcessEnv, key: string): Record<string, string> {
  const kept = Object.entries(userEnvironment(env, key)).filter(([name]) => !OUTER_TERMINAL.test(name));
  // A service has no locale, and without one programs take each byte of UTF-8 for a character.
  const LANG = process.platform === 'darwin' ? 'en_US.UTF-8' : 'C.UTF-8';
  return { LANG, ...Object.fromEntries(kept), TERM: 'xterm-256color', COLORTERM: 'truecolor' };
}

/** A service's account has no shell, or one that refuses. */
export function userShell(env: NodeJS.ProcessEnv): string {
  let shell = env.SHELL;
  try {
    shell ||= userInfo().shell ?? undefined;
  } catch {
    // In a container, the user may have no entry.
  }
  return !shell || /\/(nologin|false|true)$/.test(shell) ? 'bash' : shell;
}

/** The user's environment, without the gateway's settings, its key under any name, or what npm added. */
function userEnvironment(env: NodeJS.ProcessEnv, key: string): Record<string, string> {
  const underNpm = 'npm_execpath' in env || 'npm_lifecycle_event' in env;
  const result: Record<string, string> = {};
  for (const [name, value] of Object.entries(env)) {
    if (value === undefined || WITHHELD.has(name) || value.includes(key)) continue;
    if (!underNpm || !/^(npm_.*|INIT_CWD|NODE|COLOR)$/.test(name)) result[name] = value;
  }
  if (underNpm && result.PATH) result.PATH = withoutNpmFolders(result.PATH);
  // The worker itself is started through BASH_ENV, and puts the user's back.
  if (env.BASH_ENV) result.__sg_bash_env = env.BASH_ENV;
  return result;
}

/** Each `npm run` puts a run of `node_modules/.bin` folders, then its `node-gyp-bin`, in front of the user's PATH. */
function withoutNpmFolders(path: string): string {
  const kept: string[] = [];
  for (const folder of path.split(delimiter)) {
    if (!folder.endsWith('/node-gyp-bin')) kept.push(folder);
    else while (kept.at(-1)?.endsWith('/node_modules/.bin')) kept.pop();
  }
  return kept.join(delimiter);
}
