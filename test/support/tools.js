import { spawnSync } from 'node:child_process';
import { canRunContainers } from './container.js';
import { SSHD } from './sshd.js';

const onPath = (...names) => {
  const { stdout } = spawnSync('sh', ['-c', 'for name; do command -v "$name" && break; done', 'sh', ...names]);
  return String(stdout).trim() || undefined;
};
const works = (command, ...args) => spawnSync(command, args, { stdio: 'ignore' }).status === 0;

/** What some tests need beyond Node, bash and git. What is `optional` is too large for CI to insist on. */
export const NEEDS = {
  bubblewrap: {
    find: () => works('bwrap', '--unshare-all', '--ro-bind', '/', '/', '--proc', '/proc', 'true'),
    tests: 'sandboxed keys',
  },
  caddy: { find: () => onPath('caddy'), tests: 'the Caddyfile' },
  chromium: {
    // The headless shell is the same engine, and does not build a browser window for each test.
    find: () => onPath('chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome'),
    tests: 'the pages in a browser',
  },
  'python3 with venv': { find: () => works('python3', '-c', 'import venv'), tests: 'virtualenvs' },
  runc: { find: canRunContainers, tests: 'a container as a host' },
  strace: { find: () => works('strace', '-o', '/dev/null', 'true'), tests: 'the order of syncs' },
  'systemd-analyze': { find: () => onPath('systemd-analyze'), tests: 'the systemd unit' },
  'mount namespaces': {
    find: () => works('unshare', '-rm', 'mount', '-t', 'tmpfs', 'none', '/mnt'),
    tests: 'a full disk and a read-only one',
  },
  sshd: { find: () => SSHD && onPath('ssh') && process.platform === 'linux', tests: 'SSH hosts' },
  'root and sudo': {
    find: () => process.getuid() === 0 && onPath('sudo') && works('unshare', '-m', 'true'),
    tests: "a host's passwords",
  },
  ...Object.fromEntries(
    [
      ...[
        'asciinema',
        'cc',
        'fish',
        'gdb',
        'htop',
        'less',
        'make',
        'mc',
        'perl',
        'python3',
        'script',
        'sqlite3',
        'tmux',
      ],
      ...['bsd-csh', 'busybox', 'dash', 'tcsh', 'vim', 'whiptail', 'zsh'],
    ].map((name) => [name, { find: () => onPath(name), tests: 'work with that program' }]),
  ),
  lua: { find: () => onPath('lua', 'lua5.4'), tests: 'that program in a terminal' },
  irb: { find: () => onPath('irb'), tests: 'that program in a terminal' },
  ...Object.fromEntries(
    ['pwsh', 'jshell', 'jdb', 'javac'].map((name) => [
      name,
      { find: () => onPath(name), tests: 'that program in a terminal', optional: true },
    ]),
  ),
  Linux: { find: () => process.platform === 'linux', tests: 'process trees and descriptors' },
};

const found = new Map();

export function find(name) {
  if (!found.has(name)) found.set(name, NEEDS[name].find());
  return found.get(name);
}

/** Words to put before a third party's program, so that it reaches no network, where the system can arrange that. */
export const offline = () => (works('unshare', '-rn', 'true') ? ['unshare', '-rn'] : []);

export const lacks = (name) => !find(name);
