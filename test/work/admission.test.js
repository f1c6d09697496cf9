import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import pino from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { GatewayError } from '../../src/base/errors.ts';
import { BlankFiles } from '../../src/store/blank-files.ts';
import { DataFolder } from '../../src/store/data-folder.ts';
import { SessionStore } from '../../src/store/sessions/session-store.ts';
import { lostEnding } from '../../src/store/tickets/ticket.ts';
import { Admission } from '../../src/work/admission.ts';
import { Tracker } from '../../src/work/tracker.ts';
import { scratch } from '../support/fixtures.js';

const STEPS = ['judge', 'prepare', 'plan', 'load', 'audit', 'id', 'before', 'key', 'start'];
/** From this step on, a reader can find the ticket. */
const WRITTEN = STEPS.indexOf('load');

/** Admission on a real store, with a runner that notes each step and calls `at[step]` there. */
function setUp(at = {}) {
  const data = new DataFolder(join(scratch(), 'sessions'));
  mkdirSync(data.root);
  data.prepare();
  const [sessions, logger, steps, states] = [new SessionStore(data), pino({ level: 'silent' }), [], []];
  const tracker = new Tracker(logger);
  tracker.changed.on((session, number) => states.push(tracker.read(session, number).outcome.status));
  const world = { steps, states, tracker, read: () => tracker.read(sessions.get('s'), 1) };
  world.active = () => tracker.all[0];
  const step = (name) => () => {
    steps.push(name);
    return at[name]?.(world);
  };
  const admission = new Admission({
    settings: { MAX_RUNNING: 1, DEDUPE_SECONDS: 0 },
    ...{ sessions, tracker, logger, blanks: new BlankFiles(data.blanks) },
    judge: { job: async () => void step('judge')() },
    keys: { check: step('key') },
    before: async () => step('before')(),
    after: async () => step('after')(),
  });
  onTestFinished(() => admission.close());
  const start = () => {
    step('start')();
    const ended = new Promise((resolve) => {
      world.finish = (status) => resolve({ ending: { ...lostEnding(), status } });
    });
    return { ended, stop: (reason) => world.finish(reason) };
  };
  const plan = () => step('plan')() ?? [{}];
  const runner = { prepare: step('prepare'), plan, load: step('load'), start, dispose: step('dispose') };
  world.admit = (changes, reserved) =>
    admission.admit(
      { session: 's', shown: { input: 'x' }, effect: async () => ({ kind: 'run' }), runner: { ...runner, ...changes } },
      {
        caller: { kind: 'owner' },
        audit: { record: step('audit') },
        recordId: step('id'),
        fingerprint: null,
        reserved,
      },
    );
  return world;
}

test('a job takes its steps in order, and its result is stored only after the last', async () => {
  const seen = [];
  const world = setUp({ after: ({ read }) => void seen.push(read().outcome.status) });
  const { ticket, ended } = await world.admit();
  world.finish('done');
  await ended;
  expect([ticket, world.steps]).toEqual([1, [...STEPS, 'dispose', 'after']]);
  expect([seen, world.states, world.tracker.all]).toEqual([['running'], ['running', 'done'], []]);
});

test.each(STEPS.slice(WRITTEN, -1))('a stop that comes at the step %s keeps the job from starting', async (name) => {
  const world = setUp({ [name]: ({ active }) => void active().stop('cancelled') });
  await world.admit();
  expect(world.steps).not.toContain('start');
  expect(world.read().outcome).toMatchObject({ status: 'cancelled', remark: 'not_started' });
  expect([world.states, world.tracker.all]).toEqual([['cancelled'], []]);
});

test.each(STEPS)('a failure at the step %s leaves no ticket, and frees the lock and the limit', async (name) => {
  const at = {
    [name]() {
      delete at[name];
      throw new GatewayError('forbidden', 'no', '');
    },
  };
  const world = setUp(at);
  await expect(world.admit()).rejects.toThrow('no');
  expect([world.states, world.tracker.all]).toEqual([[], []]);
  if (STEPS.indexOf(name) >= WRITTEN) expect(world.read()).toBeUndefined();
  await world.admit();
  await world.active().stop('cancelled');
  expect(world.states).toEqual(['running', 'cancelled']);
});

test.each(['queued', 'awaiting_approval'])('a ticket that is %s keeps its number, and runs once', async (waitsFor) => {
  const world = setUp();
  await world.admit({ waitsFor, start: undefined });
  const ticket = world.active();
  expect([ticket.state, world.tracker.runningCount]).toEqual([waitsFor, 0]);
  expect(await world.admit({}, ticket)).toMatchObject({ ticket: 1 });
  expect([ticket.state, world.tracker.runningCount]).toEqual(['running', 1]);
  await ticket.stop('timeout');
  await world.admit({}, ticket);
  expect([world.read().outcome.status, world.steps.filter((name) => name === 'start')]).toEqual(['timeout', ['start']]);
});

test.each(STEPS.slice(0, -1))(
  'a waiting ticket that is cancelled at the step %s of its start never runs',
  async (name) => {
    const at = {};
    const world = setUp(at);
    await world.admit({ waitsFor: 'awaiting_approval', start: undefined });
    const ticket = world.active();
    at[name] = () => void ticket.stop('cancelled');
    await world.admit({}, ticket);
    expect(world.steps).not.toContain('start');
    expect([world.states, world.tracker.all]).toEqual([['awaiting_approval', 'cancelled'], []]);
  },
);
