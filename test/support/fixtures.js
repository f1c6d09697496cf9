import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, vi } from 'vitest';
import { GatewayProcess } from './gateway-process.js';
import { holdersOf } from './leftovers.js';

const makeScratch = () => realpathSync(mkdtempSync(join(tmpdir(), 'shellgate-test-')));
const remove = (folder) => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });

export function scratch() {
  const folder = makeScratch();
  onTestFinished(() => remove(folder));
  return folder;
}

/** A gateway of the test's own, in a new folder unless one is given. */
export function startGateway(env, folder = scratch(), wrapper = []) {
  const gateway = new GatewayProcess(folder, env, wrapper);
  onTestFinished(() => dispose(gateway));
  return gateway.start();
}

/** One gateway for a whole file, whose tests keep to sessions of their own. */
export function sharedGateway(env) {
  const gateway = new GatewayProcess(makeScratch(), env);
  beforeAll(() => gateway.start());
  afterAll(async () => {
    await dispose(gateway);
    remove(gateway.folder);
  });
  return gateway;
}

async function dispose(gateway) {
  await gateway.dispose();
  await vi.waitFor(() => expect([...shellProcesses(gateway), ...holdersOf(gateway.sessions)]).toEqual([]), {
    timeout: 30_000,
  });
}

export function processes() {
  const lines = execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,stat=,args='], { encoding: 'utf8' })
    .trim()
    .split('\n');
  return lines
    .map((line) => /^\s*(\d+)\s+(\d+)\s+(\S+)\s+(.*)/.exec(line))
    .filter((match) => match && !match[3].startsWith('Z'))
    .map(([, pid, parent, , args]) => ({ pid: Number(pid), parent: Number(parent), args }));
}

/** The gateway's shells and all below them, parents first. */
export function shellProcesses(gateway) {
  const all = processes();
  const tree = new Set(all.filter(({ args }) => args.includes(`keeper.sh ${gateway.sessions}/`)));
  for (const member of tree) for (const child of all) if (child.parent === member.pid) tree.add(child);
  return [...tree];
}

export const isAlive = (pid) => processes().some((each) => each.pid === Number(pid));

let gates = 0;

/** Holds a command at `gate.wait` until the test calls `gate.open()`. */
export function makeGate(gateway) {
  const path = join(gateway.folder, `gate-${++gates}`);
  execFileSync('mkfifo', [path]);
  return { wait: `read -r _ <'${path}'`, open: () => writeFile(path, '\n') };
}

export function readIn(gateway, path) {
  try {
    return readFileSync(join(gateway.folder, path), 'utf8');
  } catch {
    return undefined;
  }
}

/** The value of a short field in a text reply. */
export const field = (text, name) => new RegExp(`^${name}: (.*)$`, 'm').exec(text)?.[1];
