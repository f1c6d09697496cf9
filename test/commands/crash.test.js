import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readIn, startGateway } from '../support/fixtures.js';
import { SEED } from '../support/seed.js';

// Four kills include one of each kind. `npm run test:soak` asks for 20.
const KILLS = Number(process.env.CRASH_KILLS ?? 4);
const CLIENTS = 6;
// Their numbers follow the others'.
const TERMINAL_CLIENTS = 2;

const numbers = (to) => Array.from({ length: to }, (_, index) => `${index + 1}\n`).join('');

/** Each kind appends its name to a file, which is the proof of how often it ran. */
const KINDS = [
  (name) => ({ cmd: `echo ${name} >>ran; echo ${name}`, output: `${name}\n`, code: 0 }),
  (name) => ({ cmd: `echo ${name} >>ran; echo a; sleep 0.15; echo b; (exit 3)`, output: 'a\nb\n', code: 3 }),
  (name) => ({ cmd: `echo ${name} >>ran; seq 30000; exit 4`, output: numbers(30_000), code: 4 }),
  (name) => ({ cmd: `last=${name}; echo $last >>ran; /bin/echo $last`, output: `${name}\n`, code: 0 }),
];

test(`through ${KILLS} kills under load, no command runs twice, in a shell or a terminal, and no acknowledged ticket is lost`, {
  timeout: Math.max(KILLS * 15_000, 120_000),
}, async () => {
  const gateway = await startGateway({ DEDUPE_SECONDS: '3600', LOG_LEVEL: 'error' });
  const sent = [];
  let killing = true;
  let restarted;
  // Until the new gateway has named its port, a retry could only reach the old one, which another may have taken.
  const pause = () => Promise.all([sleep(20), restarted]).then(() => undefined);

  // Even clients use ids and share a session. Odd ones rely on the repeat window, in sessions of their own.
  // A terminal takes one command at a time, so its client uses ids, and waits for each.
  async function client(number) {
    const choices = fc.sample(fc.tuple(fc.nat(KINDS.length - 1), fc.constantFrom(0, 60)), {
      seed: SEED + number,
      numRuns: 997,
    });
    for (let count = 0; killing; count++) {
      const inTerminal = number >= CLIENTS;
      const [kind, chosenWait] = choices[count % choices.length];
      const [route, wait] = inTerminal ? ['/terminal/run', 60] : ['/shell', chosenWait];
      const name = `c${number}-${count}`;
      const job = KINDS[kind](name);
      if (inTerminal) job.cmd = `(${job.cmd})`;
      const own = { session: `own${number}`, id: inTerminal ? name : undefined };
      const request = inTerminal || number % 2 ? own : { session: 'shared', id: name };
      let first;
      let tries = 0;
      while (!first) {
        tries++;
        first = await gateway.json(route, { ...request, cmd: job.cmd, wait, max: 1 }).catch(pause);
      }
      expect(first).not.toHaveProperty('error');
      sent.push({ ...job, name, first, tries });
      if (wait === 0) await sleep(20);
    }
  }
  async function killer() {
    try {
      for (const [kill, delay] of fc.sample(fc.noBias(fc.nat(300)), { seed: SEED, numRuns: KILLS }).entries()) {
        // Most kills hit a gateway at full work. Every fourth hits one that is still starting its shells.
        const enough = sent.length + (kill % 4 === 3 ? 0 : 2 * CLIENTS);
        await expect.poll(() => sent.length).toBeGreaterThanOrEqual(enough);
        await sleep(delay);
        expect(gateway.run.stderr).toBe('');
        restarted = gateway.restart('SIGKILL');
        await restarted;
      }
    } finally {
      killing = false;
    }
  }
  const clients = Array.from({ length: CLIENTS + TERMINAL_CLIENTS }, (_, number) => number);
  for (const number of clients.slice(CLIENTS))
    await gateway.json('/terminal/open', { session: `own${number}`, profile: 'bash', wait: 60 });
  await Promise.all([killer(), ...clients.map(client)]);
  expect((await gateway.json('/terminals')).terminals).toMatchObject(
    Array(TERMINAL_CLIENTS).fill({ generation: 1, state: 'waiting_for_input' }),
  );

  for (const job of sent)
    job.last = await gateway.ticket(job.first.ticket, { session: job.first.session, wait: 60, max: 0 });
  const runs = new Map();
  for (const name of readIn(gateway, 'ran').trim().split('\n')) runs.set(name, (runs.get(name) ?? 0) + 1);
  const names = (test) => sent.filter(test).map(({ name }) => name);
  const neverStarted = ({ first, name }) => first.status === 'lost' && !runs.has(name);
  const result = {
    duplicates: [...runs].filter(([, count]) => count > 1),
    // A command that the crash caught before its start is told to its retry as lost. It was never acknowledged.
    lost: names(
      (job) => !neverStarted(job) && (job.last.status !== 'done' || job.last.input !== job.cmd || !runs.has(job.name)),
    ),
    wrongExitCode: names((job) => !neverStarted(job) && job.last.exit_code !== job.code),
    silentGaps: names((job) => !neverStarted(job) && job.last.output !== job.output && !job.last.output_gap),
  };
  const interrupted = names(({ tries }) => tries > 1).length;
  const gaps = names((job) => !neverStarted(job) && job.last.output_gap).length;
  console.log(
    `${KILLS} kills, ${sent.length} commands (${names(({ first }) => first.terminal).length} in terminals), ${interrupted} retried, ${names(neverStarted).length} caught before their start, ${gaps} marked with a gap`,
  );
  expect(result).toEqual({ duplicates: [], lost: [], wrongExitCode: [], silentGaps: [] });
  expect(interrupted).toBeGreaterThanOrEqual(KILLS);
});
