// A real container, run by runc. It needs no image: its root is an empty folder with this machine's programs, read-only.
import { spawnSync } from 'node:child_process';
import {
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readlinkSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { launch } from './gateway-process.js';

const PROGRAMS = ['/usr', '/bin', '/sbin', '/lib', '/lib64', '/etc/alternatives'].filter(existsSync);
const isLink = (path) => lstatSync(path).isSymbolicLink();

// Like the `sleep infinity` of many containers, this reaps no orphans. It also ends with the process that started it.
const FIRST_PROCESS = ['sh', '-c', 'echo started; exec cat'];

export class Container {
  /** Its files and runc's state are all in `folder`. */
  constructor(folder, name, args = FIRST_PROCESS) {
    this.root = join(folder, 'rootfs');
    this.name = name;
    this.runc = ['runc', '--root', join(folder, 'state')];
    this.runCommand = [...this.runc, 'run', '--bundle', folder, name];
    for (const path of ['etc', 'root', 'tmp', 'work']) mkdirSync(this.path(path), { recursive: true });
    for (const path of PROGRAMS.filter(isLink)) symlinkSync(readlinkSync(path), this.path(path));
    writeFileSync(this.path('etc/passwd'), 'root:x:0:0::/root:/bin/bash\n');
    writeFileSync(join(folder, 'config.json'), JSON.stringify(configOf(name, args)));
  }

  /** Where one of its files is on this machine. */
  path(inside) {
    return join(this.root, inside);
  }

  /** A command for `shellgate host add`. */
  exec(...flags) {
    return [...this.runc, 'exec', ...flags, this.name].map((word) => `'${word}'`).join(' ');
  }

  async start() {
    this.run = launch(this.runCommand, { stdio: 'pipe' });
    await this.run.printed(/^started$/m);
    return this;
  }

  /** The kernel kills all of its processes as the first one ends, and runc then deletes it. */
  async stop() {
    this.run?.child.stdin.end();
    await this.run?.closed;
  }
}

export function canRunContainers() {
  if (process.platform !== 'linux') return false;
  const folder = mkdtempSync(join(tmpdir(), 'shellgate-test-'));
  try {
    const [command, ...args] = new Container(folder, `trial-${process.pid}`, ['true']).runCommand;
    return spawnSync(command, args).status === 0;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Its root is the user who runs the tests, without capabilities, so the same works rootless. It has only loopback. */
function configOf(hostname, args) {
  const asRoot = (hostID) => [{ containerID: 0, hostID, size: 1 }];
  const mount = (type, destination, ...options) => ({ type, source: type, destination, options });
  const bind = (path) => ({ type: 'bind', source: path, destination: path, options: ['rbind', 'ro'] });
  return {
    ociVersion: '1.0.2',
    hostname,
    root: { path: 'rootfs' },
    process: {
      args,
      cwd: '/work',
      env: ['PATH=/usr/bin:/bin'],
      user: { uid: 0, gid: 0 },
      noNewPrivileges: true,
      capabilities: {},
    },
    mounts: [
      mount('proc', '/proc'),
      mount('tmpfs', '/dev', 'mode=755'),
      mount('devpts', '/dev/pts', 'newinstance', 'ptmxmode=0666'),
      ...PROGRAMS.filter((path) => !isLink(path)).map(bind),
    ],
    linux: {
      namespaces: ['user', 'pid', 'mount', 'network', 'ipc', 'uts'].map((type) => ({ type })),
      uidMappings: asRoot(process.getuid()),
      gidMappings: asRoot(process.getgid()),
    },
  };
}
