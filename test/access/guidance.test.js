import { existsSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ASKS_ABOUT_TOUCH, auditEntries, cli, inSession, makeKey, ownPath, writePolicy } from '../support/access.js';
import { scratch, sharedGateway } from '../support/fixtures.js';
import { CLI, launch } from '../support/gateway-process.js';

const gateway = sharedGateway();

test.each([
  ['args: ["push --force"]', /:2: .*is not one argument/],
  ['command: "curl,wget"', /:2: .*is not one name/],
])('a rule with %s, which would never match, is refused with its line', async (field, message) => {
  const rule = field.startsWith('args') ? `command: git, ${field}` : field;
  const policy = writePolicy(gateway.folder, `rules:\n  - { action: deny, ${rule} }\n`);
  expect(await cli(gateway, 'key', 'add', 'typo', '--policy', policy)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
});

test('a key that may not type is not told to', async () => {
  const key = inSession(makeKey(gateway, { policy: writePolicy(gateway.folder, ASKS_ABOUT_TOUCH) }));
  const { next, state } = await key.call('/terminal/run', { cmd: 'read answer', wait: 60 });
  expect([state, next.includes('/terminal/send'), next.includes('allows no typing')]).toEqual([
    'waiting_for_input',
    false,
    true,
  ]);
  expect((await key.call('/context')).context).toContain('It may not use /terminal/send');
});

test('whoever still sends a revoked key is told so, and is named in the audit log', async () => {
  const key = makeKey(gateway);
  key.revoke();
  await vi.waitFor(() => expect(existsSync(ownPath(gateway, 'keys/revoked'))).toBe(true), { timeout: 30_000 });
  expect((await key.call('/sessions')).error.hint).toContain('has been revoked');
  expect(auditEntries(gateway).at(-1)).toMatchObject({ key: key.name, decision: 'deny', error: 'unauthorized' });
});

test('`shellgate mcp` with a named key works within its limits, and starts no gateway with it', async () => {
  const key = makeKey(gateway, { sessions: ['bot-*'] });
  const start = (home) =>
    launch([process.execPath, CLI, 'mcp'], {
      cwd: scratch(),
      env: { ...key.env, SHELLGATE_HOME: home },
      stdio: 'pipe',
    });
  const client = start(gateway.folder);
  onTestFinished(() => client.stop());
  const hello = { protocolVersion: '2025-06-18', capabilities: {}, clientInfo: { name: 'test', version: '1' } };
  const send = (id, method, params) =>
    client.child.stdin.write(`${JSON.stringify({ jsonrpc: '2.0', id, method, params })}\n`);
  send(1, 'initialize', hello);
  await client.printed(/"id":1/);
  send(2, 'tools/call', { name: 'shell', arguments: { cmd: 'true' } });
  expect((await client.printed(/.*"id":2.*\n/))[0]).toContain('"session":"bot-main"');

  const stray = start(scratch());
  expect([await stray.closed, stray.stderr]).toEqual([1, expect.stringContaining('HASH is a named key')]);
});
