import { appendFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { auditEntries, cli, inSession, makeKey, writePolicy } from '../support/access.js';
import { sharedGateway, startGateway } from '../support/fixtures.js';

const gateway = sharedGateway();
const RULES = `rules:
  - { action: ask, command: touch, reason: leaves a mark }
  - { action: ask, command: mkdir }
  - { action: deny, command: git, args: [push] }
`;

async function allowed(policy, command, time = '1h', own = gateway) {
  const key = inSession(makeKey(own, { policy }));
  await key.shell(command);
  const result = await cli(own, 'approve', key.session, '1', '--for', time);
  const judge = async (cmd) => (await key.call('/policy/check', { cmd })).decision;
  return Object.assign(key, { result, judge });
}

test('the rule lets that key through, and nothing else, until the owner ends it', async () => {
  const policy = writePolicy(gateway.folder, RULES);
  const key = await allowed(policy, 'touch one');
  expect((await key.ticket(1, { wait: 60 })).exit_code).toBe(0);
  expect((await key.shell('touch two')).exit_code).toBe(0);
  expect(auditEntries(gateway).at(-1)).toMatchObject({ command: 'touch two', allowance: expect.stringMatching(/:2$/) });
  expect(await key.judge('touch a && mkdir b')).toBe('ask');
  expect(await key.judge('touch a; git push')).toBe('deny');
  expect(await key.judge('touch a; $x')).toBe('ask');
  expect((await inSession(makeKey(gateway, { policy })).shell('touch three')).status).toBe('awaiting_approval');
  const [, id] = new RegExp(`^(\\w+) +${key.name} .*leaves a mark`, 'm').exec(
    (await cli(gateway, 'allowance', 'list')).stdout,
  );
  expect((await cli(gateway, 'allowance', 'end', id)).code).toBe(0);
  expect((await key.shell('touch four')).status).toBe('awaiting_approval');
});

test("one of strict's rules does not bring its others along", async () => {
  const key = await allowed('strict', 'chmod 600 missing');
  expect(await key.judge('chown me x')).toBe('allow');
  expect(await key.judge('chmod 600 x && rm -r y')).toBe('ask');
  expect(await key.judge('sudo chmod 600 x')).toBe('ask');
});

test.each(['$x', 'git $x'])(
  '%s, which the policy cannot read, is not allowed for a while, and goes on waiting',
  async (command) => {
    const key = await allowed(writePolicy(gateway.folder, RULES), command);
    expect(key.result.stderr).toContain('can only be approved once');
    expect((await key.ticket(1)).status).toBe('awaiting_approval');
  },
);

test('it ends with its time, its key, or a change of the policy file', async () => {
  const policy = writePolicy(gateway.folder, RULES);
  const [brief, edited, revoked] = [
    await allowed('strict', 'chmod 600 missing', '1s'),
    await allowed(policy, 'touch one'),
    await allowed('strict', 'chmod 600 missing'),
  ];
  await expect.poll(() => brief.judge('chmod 600 x')).toBe('ask');
  appendFileSync(policy, '  - { action: ask, command: cp }\n');
  expect(await edited.judge('touch two')).toBe('ask');
  revoked.revoke();
  const { stdout } = await cli(gateway, 'allowance', 'list');
  for (const { name } of [brief, edited, revoked]) expect(stdout).not.toContain(`${name} `);
});

test('it survives a restart', async () => {
  const own = await startGateway();
  const key = await allowed('strict', 'chmod 600 missing', '1h', own);
  await own.restart('SIGKILL');
  expect(await key.judge('chmod 600 x')).toBe('allow');
});
