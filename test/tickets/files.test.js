import {
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeGate, readIn, scratch, sharedGateway, startGateway } from '../support/fixtures.js';
import { writeLlmassTicket } from '../support/llmass.js';

const gateway = sharedGateway();

test('a ticket file shows its command, and its raw output as it is written', async () => {
  const gate = makeGate(gateway);
  const cmd = `printf '\\033[1mearly\\n'; ${gate.wait}; echo late`;
  await gateway.shell(cmd, { wait: 0 });
  await expect
    .poll(() => readIn(gateway, 'sessions/s/1.ticket'))
    .toContain(`INPUT:\n\n${cmd}\n\nOUTPUT:\n\n\x1b[1mearly\n`);
  await gate.open();
  await gateway.ticket(1, { wait: 60 });
  expect(readIn(gateway, 'sessions/s/1.ticket')).toMatch(
    /^SHELLGATE TICKET v1 whole\nRESULT: {"status":"done","exit_code":0,.*early\nlate\n$/s,
  );
  expect(readdirSync(join(gateway.sessions, 's'))).toEqual(['1.ticket']);
});

test('all that is stored is private to the user, whatever a command’s umask', async () => {
  const own = await startGateway();
  await own.shell('umask 0; v=1', { id: 'a', stdin: 'x' });
  await own.shell('sleep 0.2');
  const paths = ['', ...readdirSync(own.sessions, { recursive: true })];
  const open = paths.filter(
    (path) => (statSync(join(own.sessions, path), { throwIfNoEntry: false })?.mode ?? 0) & 0o077,
  );
  expect(paths).toContain('.shellgate/sessions/s/state.sh');
  expect(open).toEqual([]);
});

test('numbers are unique and unbroken under concurrency', async () => {
  const results = await Promise.all(
    Array.from({ length: 40 }, (_, index) => gateway.shell(`echo ${index}`, { session: 'many' })),
  );
  expect(results.map(({ output }) => output)).toEqual(results.map((_, index) => `${index}\n`));
  expect(results.map(({ ticket }) => ticket).sort((a, b) => a - b)).toEqual(results.map((_, index) => index + 1));
});

test('LLMASS’s folders open whole, are not rewritten, and numbering goes on', async () => {
  const { sessions } = gateway;
  const tricky = "cat <<'E'\n\nOUTPUT:\n\nE";
  writeLlmassTicket(sessions, 'old #1', 1, 'echo hello', 'hello\n');
  writeLlmassTicket(sessions, 'old #1', 2, tricky, '\nOUTPUT:\n\n');
  writeLlmassTicket(sessions, 'old #1', 3, 'true', '', { base64: false });
  writeLlmassTicket(sessions, 'old #1', 9, `: ${'x'.repeat(20_000)}`, Buffer.from([0x63, 0xc3, 0xa9, 0xff]));
  writeLlmassTicket(sessions, 'old #1', 10);
  const folder = join(sessions, 'old #1');
  const contents = () =>
    readdirSync(folder)
      .filter((name) => name !== '11.ticket')
      .map((name) => [name, readFileSync(join(folder, name)), statSync(join(folder, name)).mtimeMs]);
  const before = contents();

  expect((await gateway.json('/history', { session: 'old #1' })).tickets).toMatchObject([
    { ticket: 1, status: 'done', exit_code: null, input: 'echo hello', output: 'hello\n', duration_ms: 5.909283 },
    { ticket: 2, input: tricky, output: '\nOUTPUT:\n\n' },
    { ticket: 3, input: 'true', output: '' },
    { ticket: 9, output: 'cé�', output_bytes: 4 },
    { ticket: 10, status: 'lost', output: '' },
  ]);
  expect(await gateway.text('/callback', { session: 'old #1', ticket: '01' })).toMatch(
    /DURATION: 5.909283ms.*OUTPUT:\n\nhello\n\n\n$/s,
  );
  expect((await gateway.shell('true', { session: 'old #1' })).ticket).toBe(11);
  expect(contents()).toEqual(before);
});

test('a damaged ticket is reported alone', async () => {
  const path = (number) => join(gateway.sessions, 'hurt', `${number}.ticket`);
  for (let number = 1; number <= 6; number++) await gateway.shell(`echo ${number}`, { session: 'hurt' });
  truncateSync(path(2), 100);
  rmSync(path(3));
  mkdirSync(path(3));
  truncateSync(path(4), statSync(path(4)).size - 1);
  writeFileSync(path(6), Buffer.alloc(900));

  const damaged = { error: { code: 'ticket_damaged' } };
  const { tickets } = await gateway.json('/history', { session: 'hurt' });
  expect(tickets).toMatchObject([
    { output: '1\n' },
    damaged,
    damaged,
    { output: '4', output_gap: true },
    { output: '5\n' },
    damaged,
  ]);
  expect(await gateway.text('/history', { session: 'hurt' })).toMatch(
    /TICKET 02 ---\nTicket 2 of session hurt is damaged.*TICKET 05/s,
  );
  expect(await gateway.ticket(2, { session: 'hurt' })).toMatchObject(damaged);
  expect(await gateway.json('/shell', { session: 'hurt', cmd: 'echo 6' })).toMatchObject({ ticket: 7, output: '6\n' });
});

test('retention removes old finished tickets only, and neither their numbers nor their ids are used again', async () => {
  const folder = scratch();
  const own = await startGateway({}, folder);
  const gate = makeGate(own);
  await own.shell(gate.wait, { wait: 0 });
  await own.shell('echo recent');
  await own.shell('echo x >>ran', { id: 'old' });
  writeLlmassTicket(own.sessions, 'llmass', 7, 'true', '');
  for (const path of ['s/1', 's/3', 'llmass/07']) utimesSync(join(own.sessions, `${path}.ticket`), 1e9, 1e9);

  await own.restart('SIGTERM', { RETENTION_DAYS: '7' });
  await expect
    .poll(() => ['s', 'llmass'].flatMap((name) => readdirSync(join(own.sessions, name)).sort()))
    .toEqual(['1.ticket', '2.ticket']);
  await own.restart();
  expect((await own.shell('echo x >>ran', { id: 'old' })).error.code).toBe('ticket_not_found');
  expect(readIn(own, 'ran')).toBe('x\n');
  expect((await own.shell('true')).ticket).toBe(4);
  expect((await own.shell('true', { session: 'llmass' })).ticket).toBe(8);
  expect((await own.json('/history', { session: 's', last: 2 })).tickets.map(({ ticket }) => ticket)).toEqual([2, 4]);
});
