import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { isAlive, scratch } from './fixtures.js';
import { CLI, launch, ROOT } from './gateway-process.js';

/** A user with a project, whose only tunnel programs are the stand-ins named. */
export class ShareLab {
  #runs = [];

  constructor({ tunnels = ['cloudflared'], name = 'project' } = {}) {
    this.folder = scratch();
    [this.user, this.bin, this.lab, this.project] = ['user', 'bin', 'lab', name].map((each) => join(this.folder, each));
    for (const each of [this.user, this.bin, this.lab, this.project]) mkdirSync(each);
    for (const tunnel of tunnels) {
      const script = `#!/bin/sh\nexec '${process.execPath}' '${ROOT}test/support/tunnel-stand-in.js' ${tunnel} "$@"\n`;
      writeFileSync(join(this.bin, tunnel), script, { mode: 0o755 });
    }
    this.env = {
      PATH: `${this.bin}:${process.env.PATH}`,
      HOME: this.user,
      LANG: 'C.UTF-8',
      TUNNEL_LAB: this.lab,
      NODE_OPTIONS: `--import=${new URL('stand-in-names.js', import.meta.url)}`,
    };
    onTestFinished(() => this.#dispose());
  }

  /** Leaves nothing on PATH but the stand-ins and these. */
  keepOnly(...programs) {
    for (const name of programs)
      symlinkSync(String(execFileSync('sh', ['-c', 'command -v "$0"', name])).trim(), join(this.bin, name));
    this.env.PATH = this.bin;
  }

  launch(args, { cwd = this.project, env, wrapper = (words) => words } = {}) {
    const run = launch(wrapper([process.execPath, CLI, ...args]), { cwd, env: { ...this.env, ...env } });
    this.#runs.push(run);
    return run;
  }

  async run(args, options) {
    const run = this.launch(args, options);
    return { code: await run.closed, stdout: run.stdout, stderr: run.stderr };
  }

  /** Resolves when the address has been printed. */
  async share(args = [], options = {}) {
    const run = this.launch(['share', this.project, ...args], options);
    const [, url, key] = await run.printed(/(\S+)\/v2\/context\?hash=(\w+)[\s\S]*Ctrl\+C closes.*\r?\n/);
    return Object.assign(run, { url, key });
  }

  /** The folder of the gateway that `share` made. */
  get home() {
    const shares = join(this.user, '.local/state/shellgate/shares');
    return existsSync(shares) ? join(shares, readdirSync(shares)[0]) : undefined;
  }

  get ownerKey() {
    return /^HASH=(.*)$/m.exec(readFileSync(join(this.home, '.env'), 'utf8'))[1];
  }

  get localUrl() {
    return readFileSync(join(this.home, 'sessions/.shellgate/address'), 'utf8').trim();
  }

  get gatewayPid() {
    const own = this.home && join(this.home, 'sessions/.shellgate');
    const holder = own && existsSync(own) && readdirSync(own).find((name) => name.startsWith('holder.'));
    return holder ? Number(holder.split('.')[1]) : undefined;
  }

  /** What the stand-in noted about its `number`th start. */
  tunnel(number = 1) {
    return JSON.parse(readFileSync(join(this.lab, `run-${number}`), 'utf8'));
  }

  /** As a caller on the internet would. */
  fetch(address, init) {
    const { hostname, pathname, search } = new URL(address);
    return fetch(`http://127.0.0.1:${readFileSync(join(this.lab, hostname), 'utf8')}${pathname}${search}`, init);
  }

  async text(address, init) {
    return (await this.fetch(address, init)).text();
  }

  async #dispose() {
    for (const run of this.#runs) await run.stop();
    const pid = this.gatewayPid;
    if (pid && isAlive(pid)) process.kill(pid);
    if (pid) await expect.poll(() => isAlive(pid)).toBe(false);
  }
}
