// Sends batches of racing requests. After each, every ticket must be in a state that the model can reach, and what
// the commands themselves wrote down must agree with it. `MODEL_RUNS=200 npm test -- lifecycle-model` tries more.
import { execFileSync } from 'node:child_process';
import { closeSync, openSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { signIn } from '../console/client.js';
import { ASKS_ABOUT_TOUCH, holderOf, inSession, writePolicy } from '../support/access.js';
import { isAlive, processes, readIn, scratch, startGateway } from '../support/fixtures.js';
import { soon } from '../support/hosts.js';
import { runs } from '../support/seed.js';

const RUNS = Number(process.env.MODEL_RUNS ?? 5);

/** For each state, where an event leads. `asking` and `starting` pass within a request, and `none` is no ticket. */
const MODEL = {
  none: { submit: 'starting', ask: 'asking' },
  asking: { ask: 'awaiting_approval', cancel: 'cancelled', restart: 'lost' },
  awaiting_approval: { approve: 'starting', deny: 'denied', cancel: 'cancelled', clear: 'none' },
  starting: { submit: 'running', approve: 'running', cancel: 'cancelled', restart: 'lost' },
  running: { open: 'done', cancel: 'cancelled', clear: 'none' },
  done: { clear: 'none' },
  cancelled: { clear: 'none' },
  denied: { clear: 'none' },
  lost: { clear: 'none' },
};
const isOver = (state) => state !== 'running' && state !== 'awaiting_approval';

/** The states that these events can lead to, in any order. */
function reachable(from, events) {
  const states = new Set([from]);
  for (const state of states) for (const event of events) states.add(MODEL[state][event] ?? state);
  return [...states];
}

// The delays only spread the requests of a batch over one another's steps.
const delay = fc.oneof(fc.constant(0), fc.nat(30));
const step = (weight, type, more) => ({
  weight,
  arbitrary: fc.record({ type: fc.constant(type), delay, pick: fc.nat(99), ...more }, { noNullPrototype: true }),
});
const anyStep = fc.oneof(
  step(8, 'start', { asks: fc.boolean(), gated: fc.boolean(), hasId: fc.boolean() }),
  ...Object.entries({ cancel: 4, approve: 4, deny: 2, repeat: 2, open: 2, clear: 1 }).map(([type, n]) => step(n, type)),
);
const anyRestart = fc.record({ signal: fc.constantFrom('SIGTERM', 'SIGKILL'), delay });
const anyBatch = fc.record({
  steps: fc.array(anyStep, { minLength: 2, maxLength: 6 }),
  restart: fc.oneof({ weight: 3, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary: anyRestart }),
});

const JOB_SCRIPT = 'echo "$1 $$" >>ran\n[ ! -p "$1.gate" ] || read -r _ <"$1.gate"\n';

/** One session, and what the model knows of each command that was sent to it. */
class Scenario {
  jobs = [];
  lastTicket = 0;
  /** Resolves when the gateway listens. */
  up = undefined;

  constructor(gateway) {
    this.gateway = gateway;
    this.client = inSession(holderOf(gateway));
  }

  async play({ steps, restart }) {
    const before = this.jobs.filter(({ state }) => state !== 'none');
    const started = new Map(steps.filter(({ type }) => type === 'start').map((each) => [each, this.addJob(each)]));
    this.clears = steps.some(({ type }) => type === 'clear');
    this.cancelled = [];
    for (const job of this.jobs) {
      if (restart) job.events.add('restart');
      if (this.clears) job.events.add('clear');
      // A clear forgets the ids, and a repeat would then rightly run again.
      job.repeatable &&= !this.clears;
    }
    const send = async (each) => {
      await sleep(each.delay);
      await this[each.type](started.get(each) ?? each.pick);
    };
    const results = await Promise.allSettled([...steps.map(send), restart && this.restart(restart)]);
    for (const { status, reason } of results) if (status === 'rejected') throw reason;

    const tickets = await this.settle();
    const living = new Set(processes().map(({ pid }) => pid));
    for (const job of this.jobs) this.check(job, tickets, living);
    if (this.clears) expect(before.filter(({ state }) => state !== 'none')).toEqual([]);
    this.lastTicket = Math.max(0, ...tickets.map(({ ticket }) => ticket));
  }

  addJob({ asks, gated, hasId }) {
    const name = `${this.client.session}-${this.jobs.length}`;
    const cmd = `${asks ? 'touch asked; ' : ''}sh job.sh ${name}`;
    const events = new Set([asks ? 'ask' : 'submit', ...(gated ? [] : ['open'])]);
    const job = { name, cmd, asks, id: hasId ? name : undefined, repeatable: hasId, state: 'none', events };
    if (gated) {
      execFileSync('mkfifo', [join(this.gateway.folder, `${name}.gate`)]);
      job.gate = openSync(join(this.gateway.folder, `${name}.gate`), 'r+');
    }
    this.jobs.push(job);
    return job;
  }

  async start(job) {
    const reply = await this.send(() => this.client.shell(job.cmd, { id: job.id, wait: 0 }), job.repeatable);
    if (!reply || this.clears) return;
    expect(reply).toMatchObject({ input: job.cmd, ticket: job.ticket ?? expect.any(Number) });
    job.ticket = reply.ticket;
  }

  async repeat(pick) {
    const job = this.choose(pick, ({ repeatable }) => repeatable);
    if (job) await this.start(job);
  }

  /** Aims at a ticket that has not ended, or else at the newest one or those that this batch is about to make. */
  async cancel(pick) {
    const live = pick < 50 ? this.choose(pick, ({ state }) => !isOver(state)) : undefined;
    const ticket = live?.ticket ?? Math.max(1, this.lastTicket + (pick % 3));
    this.cancelled.push(ticket);
    const reply = await this.send(() => this.client.call('/cancel', { ticket }));
    if (!reply.status) return expect(reply.error.code).toMatch(/^(ticket|session)_not_found$/);
    // After a clear, the number that the reply shows may be a later command's.
    if (this.clears) return;
    expect(isOver(reply.status), `ticket ${ticket} is ${reply.status} after its cancel`).toBe(true);
    const job = this.jobs.find(({ cmd }) => cmd === reply.input);
    if (reply.status !== 'cancelled') return;
    job.finalRuns ??= this.pidsOf(job).length;
    expect(this.pidsOf(job).filter(isAlive), `processes of ${job.name} after its cancel`).toEqual([]);
  }

  async clear() {
    const reply = await this.send(() => this.client.call('/session', { name: this.client.session, clear: true }));
    expect(reply).not.toHaveProperty('error');
  }

  approve(pick) {
    return this.decide(pick, 'approve');
  }

  deny(pick) {
    return this.decide(pick, 'deny');
  }

  async decide(pick, event) {
    const job = this.choose(pick, ({ state, events }) => state === 'awaiting_approval' || events.has('ask'));
    if (!job) return;
    await this.send(async () => {
      const owner = await signIn(this.gateway);
      const approval = (await owner.call('approvals')).approvals.find(({ command }) => command === job.cmd);
      if (!approval) return {};
      job.events.add(event);
      const { session, id } = approval;
      const reply = await owner.call('decide', { session, approval: id, approve: event === 'approve' });
      if (!reply.error) {
        expect.soft(job.decision, `an earlier decision on ${job.name}`).toBeUndefined();
        job.decision = event;
      }
      return reply;
    });
  }

  open(pick) {
    const job = this.choose(pick, ({ events }) => !events.has('open'));
    job?.events.add('open');
    if (job) writeSync(job.gate, '\n');
  }

  async restart({ signal, delay }) {
    await sleep(delay);
    this.up = this.gateway.restart(signal);
    await this.up;
  }

  /** As a client would, sends a request again if a restart cut it off and that is safe. */
  async send(request, again = true) {
    const up = this.up;
    await up;
    const reply = await request().catch((error) => ({ error: { code: 'shutting_down', cause: error } }));
    if (reply.error?.code !== 'shutting_down' && reply.statusCode !== 503) return reply;
    expect(this.up, `a request failed without a restart: ${reply.error.cause}`).not.toBe(up);
    return again ? this.send(request) : undefined;
  }

  /** Gives the tickets once none has a step left that it takes by itself. */
  settle() {
    return soon(async () => {
      const { tickets = [] } = await this.client.call('/history');
      const moving = tickets.filter(({ input, status }) => {
        const job = this.jobs.find(({ cmd }) => cmd === input);
        if (status === 'running') return job.events.has('open') || this.pidsOf(job).length === 0;
        return status === 'awaiting_approval' && (job.events.has('approve') || job.events.has('deny'));
      });
      expect(moving).toEqual([]);
      return tickets;
    });
  }

  check(job, tickets, living) {
    const own = tickets.filter(({ input }) => input === job.cmd);
    const { status: state = 'none', ticket, next } = own.at(-1) ?? {};
    if (this.cancelled.includes(ticket)) job.events.add('cancel');
    const about = `${job.name}, from ${job.state} to ${state} by ${[...job.events]}`;
    expect(reachable(job.state, job.events), about).toContain(state);
    if (!this.clears && job.ticket) expect(ticket, about).toBe(job.ticket);
    // A crash before the id is stored leaves a ticket, and the retry makes another.
    for (const earlier of own.slice(0, -1)) expect(earlier.status, about).toBe('lost');

    const pids = this.pidsOf(job);
    const mayRun = !job.asks || (job.events.has('approve') && job.decision !== 'deny');
    const counts = { running: [1], done: [1], cancelled: [0, 1], none: [0, 1] }[state] ?? [0];
    expect(mayRun ? counts : [0], `runs of ${about}`).toContain(pids.length);
    if (/never started/.test(next)) expect(pids, about).toEqual([]);
    if (state === 'done') expect(own.at(-1).exit_code, about).toBe(0);
    if (isOver(state)) job.finalRuns ??= pids.length;
    expect(pids.length, `runs of ${about}, after its end`).toBe(job.finalRuns ?? pids.length);
    const alive = pids.filter((pid) => living.has(pid));
    expect(alive, `processes of ${about}`).toEqual(state === 'running' ? pids : []);

    Object.assign(job, { state, ticket });
    for (const event of ['submit', 'ask', 'cancel', 'clear', 'restart']) job.events.delete(event);
  }

  /** Lets all that is left come to its end. */
  async finish() {
    const count = (wanted) => this.jobs.filter(({ state }) => state === wanted).length;
    const each = (type, length) => Array.from({ length }, (_, pick) => ({ type, pick, delay: 0 }));
    await this.play({ steps: [...each('open', this.jobs.length), ...each('deny', count('awaiting_approval'))] });
    const { sessions } = await this.gateway.json('/sessions');
    expect(sessions.filter(({ state }) => state !== 'idle')).toEqual([]);
    expect(await this.gateway.text('/metrics')).toMatch(/^shellgate_commands_running 0$/m);
  }

  closeGates() {
    for (const { gate } of this.jobs) if (gate) closeSync(gate);
  }

  choose(pick, fits) {
    const jobs = this.jobs.filter(fits);
    return jobs[pick % jobs.length];
  }

  /** One for each time that the command ran. */
  pidsOf({ name }) {
    const lines = (readIn(this.gateway, 'ran') ?? '').split('\n');
    return lines.filter((line) => line.startsWith(`${name} `)).map((line) => Number(line.split(' ')[1]));
  }
}

test('however start, cancel, clear, approve and restart race, a command runs at most once and as its ticket says', {
  timeout: 60_000 + RUNS * 30_000,
}, async () => {
  const folder = scratch();
  writeFileSync(join(folder, 'job.sh'), JOB_SCRIPT);
  const gateway = await startGateway({ POLICY: writePolicy(folder, ASKS_ABOUT_TOUCH) }, folder);
  const holds = async (batches) => {
    const scenario = new Scenario(gateway);
    try {
      for (const batch of batches) await scenario.play(batch);
      await scenario.finish();
    } finally {
      scenario.closeGates();
    }
  };
  // A race does not fail again on demand, so a failing case is shown as it is and not shrunk.
  const sequences = fc.noBias(fc.array(anyBatch, { minLength: 4, maxLength: 7 }));
  await fc.assert(fc.asyncProperty(sequences, holds), { ...runs(RUNS), endOnFailure: true });
});
