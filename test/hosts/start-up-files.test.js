import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { isAlive } from '../support/fixtures.js';
import { sharedHosts, soon } from '../support/hosts.js';
import { find, lacks } from '../support/tools.js';

const BASHRCS = {
  shellopts: 'export SHELLOPTS',
  strict: 'set -euC -o pipefail; export SHELLOPTS',
  traced: 'set -axv; export SHELLOPTS',
  bashopts: 'shopt -s failglob nocasematch extglob; export BASHOPTS',
  posix: 'export POSIXLY_CORRECT=1',
  limits: '[[ $- == *i* ]] || export TMOUT=1000 FUNCNEST=1 GLOBIGNORE="*"',
  bashenv: 'echo "set -u" >|~/env.sh; export BASH_ENV=~/env.sh',
  functions: 'read() { false; }; printf() { :; }; trap() { :; }; rm() { :; }; export -f read printf trap rm',
  prints: 'echo welcome; printf "no end" >&2',
  asks: '[[ -t 0 ]] || read -r answer',
};
const INTERACTIVE_ONLY = 'case $- in *i*) ;; *) return ;; esac\n';
const PROFILE = 'PATH=$HOME/login:$PATH\n';
const CSH = { '.login': 'set path = (~/login $path)\n', '.cshrc': 'if ($?prompt) set path = (~/rc $path)\n' };
const SHELLS = {
  tcsh: CSH,
  'bsd-csh': CSH,
  dash: { '.profile': `${PROFILE}export ENV=$HOME/.shrc`, '.shrc': 'PATH=$HOME/rc:$PATH' },
  zsh: { '.zprofile': PROFILE, '.zshrc': 'PATH=$HOME/rc:$PATH' },
  fish: {
    '.config/fish/config.fish':
      'status is-login; and set -p PATH ~/login\nstatus is-interactive; and set -p PATH ~/rc\n',
    // Without this folder, fish starts a long job that fills it.
    '.local/share/fish/generated_completions/none': '',
  },
};
const OTHERS = ['debian', 'noisy', 'hangs', 'exits', 'exported', 'plain', 'forwarded', 'chosen'];

describe.skipIf(lacks('sshd'))("an SSH host's start-up files", () => {
  const world = sharedHosts(() => ({ HOSTS: [...Object.keys({ ...BASHRCS, ...SHELLS }), ...OTHERS].join(',') }));

  /** Starts a host with these files in its home, and a tool in each of the folders `login` and `rc`. */
  async function hostWith(host, files, options) {
    const server = await world.lab.start(host, options);
    world.lab.alias(host, server);
    const tools = { 'login/from-login': '#!/bin/sh\necho login', 'rc/from-rc': '#!/bin/sh\necho rc' };
    for (const [name, text] of Object.entries({ ...tools, ...files })) {
      mkdirSync(dirname(join(server.home, name)), { recursive: true });
      writeFileSync(join(server.home, name), text, { mode: 0o755 });
    }
    const call = (route, more) => world.gateway.json(route, { session: host, host, ...more });
    const run = (cmd, more) => call('/shell', { cmd, wait: 30, ...more });
    return { call, run, read: (name) => readFileSync(join(server.home, name), 'utf8') };
  }

  test.each(Object.entries(BASHRCS))('break no command, file or terminal: %s', async (name, bashrc) => {
    const { call, run, read } = await hostWith(name, { '.bashrc': `${bashrc}\n` });
    const first = await run('false; echo a >f; echo b >f; export KEPT=yes; echo "$unset" none*; shopt -o posix');
    expect(first).toMatchObject({ status: 'done', output: expect.stringMatching(/^ none\*\nposix\s+off\n$/) });
    expect((await run('echo $KEPT')).output).toBe('yes\n');
    await call('/file/write', { path: 'f', content: 'written' });
    expect(read('f')).toBe('written');
    await call('/terminal/open', { cmd: 'false; echo "kept $KEPT"; exit 4' });
    await soon(async () =>
      expect(await world.gateway.json('/terminal/screen', { session: name })).toMatchObject({
        exit_code: 4,
        screen: expect.stringContaining('kept yes'),
      }),
    );
    const typed = await call('/terminal/run', { terminal: 'shell', cmd: 'echo "kept $KEPT"', wait: 30 });
    expect(typed).toMatchObject({ exit_code: 0, output: expect.stringContaining('kept yes\n') });
  });

  test('may export a function for commands', async () => {
    const { run } = await hostWith('exported', { '.bashrc': 'module() { echo "loaded $1"; }; export -f module' });
    expect((await run('module gcc')).output).toBe('loaded gcc\n');
  });

  test('add to the end of PATH for the first command, are read once for each connection, and leak nothing else', async () => {
    const { call, run, read } = await hostWith('debian', {
      '.profile': `${PROFILE}echo read >>~/count; export SECRET=1`,
      '.bashrc': `${INTERACTIVE_ONLY}PATH="$HOME/rc:.:$HOME/it's a \\$dir:$PATH"; alias ll=ls; own() { :; }`,
    });
    expect((await run('from-login; from-rc; type -t ll own; echo "$SECRET"')).output).toBe('login\nrc\n\n');
    const folders = (await run('echo -n "$PATH"', { session: 'another' })).output.split(':');
    expect(folders).toEqual([...new Set(folders)]);
    expect(folders.slice(-3).map((folder) => folder.split('/').at(-1))).toEqual(['login', 'rc', "it's a $dir"]);
    expect(read('count')).toBe('read\n');
    expect((await call('/terminal/run', { cmd: 'from-login', wait: 30 })).output).toBe('login\n');
    expect(read('count')).toBe('read\nread\n');
  });

  test('may print, read their input and leave a job', async () => {
    const noise = 'echo /noise; read -r answer; cat\n';
    const { run, read } = await hostWith('noisy', {
      '.profile': `${noise}${PROFILE}sleep 600 & echo $! >~/job`,
      '.bashrc': `${INTERACTIVE_ONLY}${noise}PATH=~/rc:$PATH`,
    });
    expect((await run('from-login; from-rc; [[ $PATH != *noise* ]] || echo noise')).output).toBe('login\nrc\n');
    await soon(() => expect(isAlive(read('job'))).toBe(false));
  });

  test('are ended if they hang, and what came before counts', async () => {
    const { run, read } = await hostWith('hangs', {
      '.profile': PROFILE,
      '.bashrc': `${INTERACTIVE_ONLY}trap '' TERM HUP; sleep 600 & echo $$ $! >~/pids; wait`,
    });
    expect((await run('from-login')).output).toBe('login\n');
    await soon(() => expect(read('pids').match(/\d+/g).filter(isAlive)).toEqual([]));
  });

  test('are each tried, if the first exits', async () => {
    const { run } = await hostWith('exits', { '.profile': 'exit 1', '.bashrc': `${INTERACTIVE_ONLY}PATH=~/rc:$PATH` });
    expect((await run('from-rc')).output).toBe('rc\n');
  });

  test.each([
    ['plain', {}, 3],
    ['forwarded', { LC_ALL: 'xx_XX.UTF-8' }, 3],
    ['chosen', { LANG: 'C' }, 5],
  ])('need not set a locale: %s', async (name, env, length) => {
    const { run } = await hostWith(name, {}, { env });
    expect((await run('s=héé; echo ${#s}')).output).toBe(`${length}\n`);
  });

  for (const [name, files] of Object.entries(SHELLS)) {
    test.skipIf(lacks(name))(`may be those of ${name}, and a terminal still gives exit codes`, async () => {
      const { call, run } = await hostWith(name, files, {
        shell: find(name),
        env: { XDG_RUNTIME_DIR: world.lab.folder },
      });
      expect((await run('from-login; from-rc')).output).toBe('login\nrc\n');
      const ticket = await call('/terminal/run', { cmd: "from-login; sh -c 'exit 3'", wait: 30 });
      expect(ticket).toMatchObject({ output: 'login\n', exit_code: 3 });
    });
  }
});
