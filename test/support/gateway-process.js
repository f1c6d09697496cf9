// Runs the built gateway as a process. The tests and the benchmark share this, so it knows nothing of vitest.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { holdersOf, sessionsWithProcesses } from './leftovers.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/cli/main.js');
export const KEY = 'test-key-0123456789abcdef0123456789abcdef';

/** Nothing of the developer's own settings reaches a gateway under test. */
export function baseEnv(home) {
  return { PATH: process.env.PATH, HOME: home, LANG: 'C.UTF-8', PORT: '0' };
}

/** Starts a program and gathers what it prints. */
export function launch([command, ...args], options) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const run = { child, stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      run[name] += text;
      child.emit('printed');
    });
  }
  run.closed = once(child, 'close').then(([code]) => code);
  run.printed = (pattern) =>
    new Promise((resolve, reject) => {
      const look = () => {
        const match = pattern.exec(run.stdout + run.stderr);
        if (match) child.off('printed', look) && resolve(match);
      };
      child.on('printed', look);
      look();
      run.closed.then(
        () => reject(new Error(`${command} ended without ${pattern}:\n${run.stdout}${run.stderr}`)),
        reject,
      );
    });
  run.stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return run.closed;
  };
  return run;
}

export class GatewayProcess {
  /** The benchmark sets it to compare with another build. */
  cli = CLI;

  /** `wrapper` is a command that the gateway is run under. */
  constructor(folder, env = {}, wrapper = []) {
    this.folder = folder;
    this.sessions = join(folder, 'sessions');
    this.env = { ...baseEnv(folder), HASH: KEY, SYNC: 'true', ...env };
    this.wrapper = wrapper;
  }

  async start(env = {}, options = {}) {
    Object.assign(this.env, env);
    this.run = launch([...this.wrapper, process.execPath, this.cli], { cwd: this.folder, env: this.env, ...options });
    const [, port] = await this.run.printed(/listening on \S+:(\d+)[\s\S]*context/);
    this.url = `http://127.0.0.1:${port}`;
    return this;
  }

  get pid() {
    return this.run.child.pid;
  }

  stop(signal) {
    return this.run.stop(signal);
  }

  async restart(signal, env) {
    await this.stop(signal);
    return this.start(env);
  }

  /** Ends the gateway and every command and terminal that it left running. */
  async dispose() {
    const names = await stopRunningCommands(this).catch(() => undefined);
    await this.run?.stop();
    await hangUpTerminals(this.sessions);
    // `shellgate stop` costs a start of Node, and two searches of all processes for each session that it is given.
    const settled = names && this.run.stdout.includes('No commands are running');
    const left = settled ? sessionsWithProcesses(this.sessions, names) : [];
    const env = { ...this.env, HASH: this.env.HASH ?? KEY };
    if (!settled || left.length > 0)
      await launch([process.execPath, this.cli, 'stop', '--', ...left], { cwd: this.folder, env }).closed;
  }

  link(path, parameters = {}) {
    const pairs = Object.entries({ hash: this.env.HASH, ...parameters }).filter(([, value]) => value !== undefined);
    return `${this.url}${path}?${new URLSearchParams(pairs)}`;
  }

  get(path, parameters, init) {
    return fetch(this.link(path, parameters), init);
  }

  async text(path, parameters) {
    return (await this.get(path, parameters)).text();
  }

  async json(path, parameters) {
    return (await this.get(path, { format: 'json', ...parameters })).json();
  }

  /** By POST, so that the same command twice runs twice. */
  async shell(cmd, parameters) {
    const response = await fetch(`${this.url}/shell`, {
      method: 'POST',
      headers: { authorization: `Bearer ${this.env.HASH}`, 'content-type': 'application/json' },
      body: JSON.stringify({ session: 's', format: 'json', cmd, ...parameters }),
    });
    return response.json();
  }

  ticket(ticket, parameters) {
    return this.json('/callback', { session: 's', ticket, ...parameters });
  }
}

/** Gives the names of all sessions, or nothing if the gateway is not running. */
async function stopRunningCommands({ run, url, env }) {
  // The port of a gateway that has ended may be another's by now.
  if (!run || run.child.exitCode !== null || run.child.signalCode !== null) return undefined;
  const signal = AbortSignal.timeout(20_000);
  const post = async (path, parameters) => {
    const body = JSON.stringify({ hash: env.HASH ?? KEY, format: 'json', ...parameters });
    return (await fetch(url + path, { method: 'POST', body, signal })).json();
  };
  const { sessions } = await post('/sessions');
  await Promise.all(sessions.map(({ name, state }) => state !== 'idle' && post('/session/stop', { name })));
  return sessions.map(({ name }) => name);
}

/** Closing each terminal would cost several searches of all processes, and a sessions folder that is still whole. */
async function hangUpTerminals(sessions) {
  const holders = holdersOf(sessions);
  for (const pid of holders) stopIfAlive(pid);
  while (holders.length > 0 && holdersOf(sessions).length > 0) await sleep(20);
}

function stopIfAlive(pid) {
  try {
    process.kill(pid, 'SIGTERM');
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}
