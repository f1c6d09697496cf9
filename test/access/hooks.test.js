import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createGateway } from '../../dist/index.js';
import { ASKS_ABOUT_TOUCH, auditEntries, holderOf, makeKey, writePolicy } from '../support/access.js';
import { scratch } from '../support/fixtures.js';
import { GatewayProcess, launch, ROOT } from '../support/gateway-process.js';

/** The settings and the client of a gateway that somebody else starts. */
function prepare() {
  const folder = scratch();
  const site = new GatewayProcess(folder, { POLICY: writePolicy(folder, `${ASKS_ABOUT_TOUCH}raw_input: true\n`) });
  onTestFinished(() => site.dispose());
  return site;
}

async function embed(hooks) {
  const site = prepare();
  const gateway = await createGateway({ cwd: site.folder, env: site.env, settings: { LOG_LEVEL: 'silent' }, hooks });
  onTestFinished(() => gateway.close());
  site.url = (await gateway.listen()).replace('localhost', '127.0.0.1');
  return { gateway, site, owner: holderOf(site) };
}

test('examples/embed.js refuses a command, reports tickets, input and approvals, and stops on a signal', async () => {
  const site = prepare();
  site.run = launch([process.execPath, join(ROOT, 'examples/embed.js')], { cwd: site.folder, env: site.env });
  site.url = `http://127.0.0.1:${(await site.run.printed(/Listening on \S+:(\d+)\n/))[1]}`;
  const owner = holderOf(site);
  expect((await owner.shell('true', { session: 'production' })).error).toMatchObject({
    code: 'command_refused',
    message: expect.stringContaining('production is frozen'),
  });
  await owner.shell('true');
  await owner.shell('touch marker');
  await owner.call('/terminal/open', { cmd: 'echo ready; cat', until: 'ready', wait: 60 });
  await owner.call('/terminal/send', { text: 'hello', wait: 0 });
  expect(await site.stop()).toBe(0);
  for (const line of [
    'owner: ticket 1 of s is done',
    'owner: approval of "touch marker", ticket 2 of s, is waiting',
    'owner: typed "hello" into main',
  ])
    expect(site.run.stdout).toContain(line);
});

test('beforeCommand sees a command from every route, and its refusal runs nothing', async () => {
  const seen = [];
  const { site, owner } = await embed({
    async beforeCommand(event) {
      seen.push(event);
      if (event.command.includes('mkdir')) return { refuse: 'no folders' };
    },
  });
  const key = makeKey(site);
  await owner.call('/task/set', { name: 'job', cmd: 'mkdir made' });
  for (const operation of ['shell', 'terminal_open', 'terminal_run', 'task_run']) {
    const { error } = await key.call(`/${operation.replace('_', '/')}`, { cmd: 'mkdir made', name: 'job' });
    expect(error).toMatchObject({ code: 'command_refused', message: expect.stringContaining('no folders') });
    const where = { session: 's', key: key.name, host: null, cwd: site.folder };
    expect(seen.at(-1)).toEqual({
      ...where,
      operation,
      command: expect.stringContaining('mkdir made'),
      decision: 'allow',
    });
    expect(auditEntries(site).at(-1)).toMatchObject({ operation, decision: 'deny' });
  }
  expect(existsSync(join(site.folder, 'made'))).toBe(false);
});

test('a beforeCommand that throws refuses, and other hooks that throw change nothing', async () => {
  const fail = () => {
    throw new Error('private detail');
  };
  const { gateway, owner } = await embed({
    beforeCommand: ({ command }) => (command === 'echo no' ? fail() : undefined),
    onTicket: fail,
    onApproval: async () => fail(),
  });
  const { error } = await owner.shell('echo no');
  expect([error.code, JSON.stringify(error)]).toEqual(['command_refused', expect.not.stringContaining('private')]);
  await owner.shell('touch marker; echo ran');
  await gateway.decide({ session: 's', ticket: 1, approve: true });
  expect((await owner.ticket(1, { wait: 60 })).output).toBe('ran\n');
});

test('onInput is told what was typed, except at a prompt for a secret', async () => {
  const seen = [];
  const { owner } = await embed({ onInput: (event) => seen.push(event) });
  await owner.call('/terminal/open', { cmd: 'read -rp Name:; read -rsp Password:; read', until: 'Name:', wait: 60 });
  await owner.call('/terminal/send', { text: 'ada', keys: 'enter', until: 'Password:', wait: 60 });
  await owner.call('/terminal/send', { text: 'hunter', keys: '2 enter', wait: 0 });
  const where = { session: 's', terminal: 'main', key: 'owner', host: null, operation: 'terminal_send' };
  expect(seen).toEqual([
    { ...where, text: 'ada', keys: 'enter' },
    { ...where, text: null, keys: null },
  ]);
});

test('gateway.decide approves or denies once, and the hooks are told each step once', async () => {
  const [approvals, tickets] = [[], []];
  const { gateway, site, owner } = await embed({
    onApproval: ({ ticket, state }) => approvals.push(`${ticket} ${state}`),
    onTicket: ({ ticket, status, exitCode }) => tickets.push(`${ticket} ${status} ${exitCode}`),
  });
  for (const [ticket, approve, expected] of [
    [1, true, { status: 'done', exit_code: 4 }],
    [2, false, { status: 'denied', note: expect.stringContaining('not today') }],
  ]) {
    await owner.shell('touch marker; (exit 4)');
    await gateway.decide({ session: 's', ticket, approve, reason: 'not today' });
    await expect(gateway.decide({ session: 's', ticket, approve: true })).rejects.toThrow('does not await approval');
    expect(await owner.ticket(ticket, { wait: 60 })).toMatchObject(expected);
  }
  expect(approvals).toEqual(['1 waiting', '1 approved', '2 waiting', '2 denied']);
  expect(tickets).toEqual([
    '1 awaiting_approval null',
    '1 running null',
    '1 done 4',
    '2 awaiting_approval null',
    '2 denied null',
  ]);
  expect(auditEntries(site)).toContainEqual(expect.objectContaining({ door: 'embedder', operation: 'approve' }));
});
