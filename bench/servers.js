import { equal, match } from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { baseEnv, GatewayProcess, launch } from '../test/support/gateway-process.js';
import { freePort } from '../test/support/ports.js';
import { request } from './measure.js';

// Both servers have `run(command, session, expected)`, which checks the answer.

// As large as a login shell's environment, since the gateway looks through it after every command.
const ENVIRONMENT = Object.fromEntries(Array.from({ length: 30 }, (_, index) => [`VARIABLE_${index}`, 'x'.repeat(40)]));

const newFolder = () => mkdtempSync(join(tmpdir(), 'shellgate-bench-'));

/** With its default settings: tickets are synced, and each request is logged. `build` is another checkout's folder. */
export async function withGateway(use, build) {
  const gateway = new GatewayProcess(newFolder(), ENVIRONMENT);
  if (build) gateway.cli = resolve(build, 'dist/cli/main.js');
  const run = async (cmd, session, expected, more) => {
    const reply = await request(gateway.link('/shell', { session, cmd, ...more }));
    match(reply, /^TYPE: synchronous$[\s\S]*^EXIT_CODE: 0$/m);
    equal(reply.slice(reply.indexOf('\nOUTPUT:\n\n') + 10, -2), expected);
  };
  try {
    return await use({ gateway, run });
  } finally {
    await gateway.dispose();
    rmSync(gateway.folder, { recursive: true, force: true });
  }
}

/** Starts a gateway for each of `builds`, in which `undefined` is this one. */
export function withGateways(builds, use, started = []) {
  if (started.length === builds.length) return use(started);
  return withGateway(async (server) => {
    await server.gateway.start();
    return withGateways(builds, use, [...started, server]);
  }, builds[started.length]);
}

export async function withWebhook(use) {
  const folder = newFolder();
  const port = await freePort();
  const hook = {
    id: 'shell',
    'execute-command': '/bin/bash',
    'include-command-output-in-response': true,
    'pass-arguments-to-command': [
      { source: 'string', name: '-c' },
      { source: 'url', name: 'cmd' },
    ],
  };
  writeFileSync(join(folder, 'hooks.json'), JSON.stringify([hook]));
  const env = { ...baseEnv(folder), ...ENVIRONMENT };
  const server = launch(['webhook', '-hooks', 'hooks.json', '-ip', '127.0.0.1', '-port', String(port)], {
    cwd: folder,
    env,
  });
  const run = async (cmd, _session, expected) => {
    equal(await request(`http://127.0.0.1:${port}/hooks/shell?${new URLSearchParams({ cmd })}`), expected);
  };
  try {
    // It prints nothing when it is ready.
    for (let tries = 0; tries < 100 && !(await request(`http://127.0.0.1:${port}/`).catch(() => false)); tries++)
      await sleep(50);
    return await use({ run });
  } finally {
    await server.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}
