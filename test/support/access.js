import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, vi } from 'vitest';
import { addKey, revokeKey } from '../../src/access/key-files.ts';
import { processes, sharedGateway, startGateway } from './fixtures.js';
import { CLI, launch } from './gateway-process.js';

let count = 0;

export const ownPath = (gateway, ...names) => join(gateway.sessions, '.shellgate', ...names);

/** Each request comes from an address of its own, so that many refusals do not turn into a 429. */
export const elsewhere = () => ({ 'x-forwarded-for': `2001:db8::${(++count).toString(16)}` });

/** The gateway as the holder of `secret` uses it. `call` sends a POST and gives the JSON reply. */
export function holderOf(gateway, secret = gateway.env.HASH) {
  return Object.assign(Object.create(gateway), {
    env: { ...gateway.env, HASH: secret },
    secret,
    async call(route, parameters) {
      const body = JSON.stringify({ hash: secret, session: 's', format: 'json', ...parameters });
      return (await fetch(gateway.url + route, { method: 'POST', body, headers: elsewhere() })).json();
    },
  });
}

/** Makes a named key as `key add` does, without the cost of a process. */
export function makeKey(gateway, limits = {}) {
  const open = { role: 'agent', sessions: null, hosts: null, expires_at: null, policy: null, sandbox: null };
  const grant = { name: `key-${++count}`, ...open, ...limits };
  const folder = ownPath(gateway, 'keys');
  const revoke = () => revokeKey(folder, grant.name);
  return Object.assign(holderOf(gateway, addKey(folder, grant)), { name: grant.name, revoke });
}

/** A key that is confined to a new folder, unless one is given. Its `call`, `shell` and `ticket` use its own session. */
export function sandboxedKey(gateway, { directory, network = false, walls, session, ...limits } = {}) {
  const name = `box-${++count}`;
  directory ??= join(gateway.folder, name);
  mkdirSync(directory, { recursive: true });
  const key = inSession(makeKey(gateway, { ...limits, sandbox: { directory, network, ...walls } }), session ?? name);
  return Object.assign(key, { directory, path: (file) => join(directory, file) });
}

export function inSession(holder, session = `session-${++count}`) {
  return Object.assign(Object.create(holder), {
    session,
    call: (route, parameters) => holder.call(route, { session, ...parameters }),
    shell: (cmd, parameters) => holder.call('/shell', { session, cmd, ...parameters }),
    ticket: (ticket, parameters) => holder.call('/callback', { session, ticket, ...parameters }),
  });
}

export function writePolicy(folder, policy) {
  const path = join(folder, `policy-${++count}.yaml`);
  writeFileSync(path, typeof policy === 'string' ? policy : JSON.stringify(policy));
  return path;
}

export const ASKS_ABOUT_TOUCH = 'rules:\n  - { action: ask, command: touch, reason: leaves a mark }\n';

/** Runs `shellgate` with the gateway's settings. */
export const cli = (gateway, ...args) => cliWithInput(gateway, args, '');

export async function cliWithInput(gateway, args, input) {
  const run = launch([process.execPath, CLI, ...args], { cwd: gateway.folder, env: gateway.env, stdio: 'pipe' });
  run.child.stdin.on('error', () => {}).end(input);
  return { code: await run.closed, stdout: run.stdout, stderr: run.stderr };
}

export function mcpRequest(gateway, secret, method, params) {
  return fetch(`${gateway.url}/mcp`, {
    method: 'POST',
    headers: {
      ...elsewhere(),
      ...(secret && { authorization: `Bearer ${secret}` }),
      accept: 'application/json, text/event-stream',
      'content-type': 'application/json',
    },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
  });
}

/** The JSON-RPC message in a body, which may be an event stream. */
export const mcpMessage = (body) => JSON.parse([...body.matchAll(/^data: (.+)$/gm)].at(-1)?.[1] ?? body);

/** The lines of the audit log's current file, from a byte on. */
export function auditEntries(gateway, from = 0) {
  const path = ownPath(gateway, 'audit/audit.jsonl');
  const text = existsSync(path) ? readFileSync(path).subarray(from).toString() : '';
  return text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}

/** A gateway's bwrap processes and all below them, parents first. */
export function sandboxProcesses(gateway, directory = '') {
  const all = processes();
  const isBwrap = ({ args }) => /^\S*bwrap /.test(args) && args.includes(`${gateway.sessions}/`);
  const tree = new Set(all.filter((each) => isBwrap(each) && each.args.includes(`${directory} `)));
  for (const member of tree) for (const child of all) if (child.parent === member.pid) tree.add(child);
  return [...tree];
}

/** Whether a process has this text in its command line. */
export const isRunning = (text) => processes().some(({ args }) => args.includes(text));

/** A command that runs until it is ended, and that no other process looks like. */
export const sleeper = () => `sleep 600.${process.pid}${String(++count).padStart(4, '0')}`;

const PATIENCE = { timeout: 30_000 };

/** As `startGateway`, and fails the test if a sandbox outlives it. */
export async function startSandboxGateway(...args) {
  let gateway;
  onTestFinished(() => gateway && vi.waitFor(() => expect(sandboxProcesses(gateway)).toEqual([]), PATIENCE));
  gateway = await startGateway(...args);
  return gateway;
}

export function sharedSandboxGateway(env) {
  afterAll(() => vi.waitFor(() => expect(sandboxProcesses(gateway)).toEqual([]), PATIENCE));
  const gateway = sharedGateway(env);
  return gateway;
}
