import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { auditEntries } from '../support/access.js';
import { scratch, startGateway } from '../support/fixtures.js';
import { KEY, launch } from '../support/gateway-process.js';

import { claudeCode } from './drivers/claude-code.js';
import { codexWithScripts } from './drivers/codex.js';
import { requireLoopbackOnly } from './sandbox.js';

/** Gives the function that runs the agent's own command line, in one new home. */
function commandLine({ program }) {
  requireLoopbackOnly();
  const HOME = scratch();
  mkdirSync(join(HOME, '.codex'));
  return (...args) => {
    const env = { PATH: process.env.PATH, HOME, ANTHROPIC_API_KEY: 'dummy' };
    const run = launch([...program, ...args], { cwd: HOME, env, stdio: 'pipe' });
    onTestFinished(() => run.stop());
    return run;
  };
}

test('Claude Code tells its user of a wrong key, or that they have to sign in', async () => {
  const address = `${(await startGateway()).url}/v2/mcp`;
  const claude = commandLine(claudeCode);
  await claude(...claudeCode.addHttp(address, 'mistyped')).closed;
  await claude('mcp', 'add', '--transport', 'http', 'in-url', `${address}?hash=wrong`).closed;
  const listed = claude('mcp', 'list');
  await listed.closed;
  expect(listed.stdout).toMatch(/^shellgate: .*The key that was sent is wrong/m);
  expect(listed.stdout).toMatch(/^in-url: .*Needs authentication/m);
});

test('Codex signs in with OAuth', async () => {
  const gateway = await startGateway();
  const adding = commandLine(codexWithScripts)(
    'mcp',
    'add',
    'shellgate',
    '--url',
    `${gateway.url}/v2/mcp`,
    '--oauth-client-registration',
    'dcr',
  );
  const [, request] = await adding.printed(/oauth\/authorize(\S+)\s/);
  const consent = { request, allow: true, name: 'codex', format: 'json' };
  const sent = { method: 'POST', headers: { authorization: `Bearer ${KEY}` }, body: JSON.stringify(consent) };
  const { url } = await (await fetch(`${gateway.url}/console/api/consent`, sent)).json();
  await fetch(url);
  await adding.printed(/Successfully logged in/);
  expect(auditEntries(gateway).at(-1)).toMatchObject({ key: 'codex', operation: 'oauth_token' });
});
