import { LOCAL, matchesAny, mayUseHost } from '../access/patterns.js';
import { placeOf, visitorOf } from '../access/scope.js';
import { recordFailure } from '../audit/request-audit.js';
import { GatewayError, invalidParameter, quoted, toGatewayError } from '../base/errors.js';
import { Semaphore } from '../base/semaphore.js';
import type { Place } from '../hosts/place.js';
import type { Call, Once } from '../operations/operation.js';
import type { Running } from '../runners/runner.js';
import type { Ending } from '../store/tickets/ticket.js';
import { HeldTicket } from './active-ticket.js';
import type { WorkOf } from './job.js';
import { admissionOf, ticketFor } from './judge.js';
import { denied, policyOf } from './policy-checks.js';
import { submitCommand } from './submit-command.js';

const DEFAULT_PARALLEL = 32;
const MAX_HOSTS = 1000;

export interface FanOutReceipt {
  ticket: number;
  repeat?: boolean;
  hosts?: string[];
}

/** Gives each host a ticket at once. Its command starts when the host has been reached, and a slot is free. */
export async function fanOut(
  call: Call,
  input: { session: string; hosts: string[]; parallel?: number | undefined },
  command: string,
  work: WorkOf<'shell'>,
  { fingerprint, hasId, commit }: Once<FanOutReceipt>,
): Promise<FanOutReceipt> {
  const { session: name } = input;
  call.services.sessions.findOrCheck(name);
  const hosts = chooseHosts(call, input.hosts);
  const places = await Promise.all(hosts.map((host) => placeOf(call, undefined, host)));
  Object.assign(call.trail.details, { hosts, command });
  // What is denied wherever it runs makes no tickets. Each host's directory is judged when it is known.
  const decision = await (await policyOf(call)).judge(command, {});
  if (decision.decision === 'deny') throw denied(call, decision);

  const slots = new Semaphore(input.parallel ?? DEFAULT_PARALLEL);
  const requests = places.map((place) =>
    ticketFor(call, { place, command, cwd: '' }, { ...work.shown, cwd: null, fingerprint }),
  );
  const given = {
    fingerprint,
    mayBeRepeat: call.retriedSilently && !hasId,
    commit: (ticket: number) => commit({ ticket, hosts }),
  };
  const admission = {
    ...admissionOf(call, { session: name, place: places[0] as Place }, given),
    visitor: visitorOf(call),
  };
  const admitted = await call.services.commands.reserve(admission, requests, (session, ticket, index) => {
    const held = new HeldTicket('turn', session, ticket, requests[index] as (typeof requests)[0], () =>
      finish(call, held, 'cancelled', 'It was cancelled before it started.'),
    );
    void runWhenFree(call, held, places[index] as Place, slots, { command, work, fingerprint });
    return held;
  });
  return { ...admitted, hosts };
}

function chooseHosts({ caller: { key }, services }: Call, wanted: string[]): string[] {
  const usable = services.places.list.names().filter((name) => mayUseHost(key, name));
  const chosen = wanted.flatMap((word) => {
    const found = /[*?]/.test(word) ? usable.filter((name) => matchesAny([word], name)) : [word];
    if (found.length > 0) return found;
    throw new GatewayError(
      'unknown_host',
      `No host matches ${quoted(word)}`,
      `Nothing was run. /hosts lists them. No pattern matches ${LOCAL}.`,
    );
  });
  const hosts = [...new Set(chosen)];
  if (hosts.length > MAX_HOSTS)
    throw invalidParameter('hosts', `That is ${hosts.length} hosts, and the limit is ${MAX_HOSTS}.`);
  return hosts;
}

async function runWhenFree(
  whole: Call,
  held: HeldTicket,
  place: Place,
  slots: Semaphore,
  { command, work, fingerprint }: { command: string; work: WorkOf<'shell'>; fingerprint: string },
): Promise<void> {
  const { session, number } = held;
  const details = { operation: 'shell', session: session.name, host: place.host.name ?? undefined, ticket: number };
  const call = { ...whole, trail: { details, recorded: false } };
  let release = () => {};
  try {
    await place.host.reach();
    release = await slots.take();
    const commit = async () => {
      if (held.over) throw new Error('cancelled');
    };
    await commit();
    const admission = admissionOf(call, { session: session.name, place }, { fingerprint, commit });
    await submitCommand(call, { ...admission, reserved: { session, ticket: number } }, place, command, work);
    const run = call.services.commands.runs.find(session, number);
    held.end();
    if (run && !run.held && !run.over) await untilOverOrOutOfTouch(run);
  } catch (error) {
    if (held.over) return finish(call, held, 'cancelled', 'It was cancelled before it started.');
    if (!(error instanceof GatewayError)) call.services.logger.error({ err: error }, 'a command failed to start');
    recordFailure(call, error);
    const failure = toGatewayError(error);
    const status = /^(policy_denied|command_refused)$/.test(failure.code) ? 'denied' : 'lost';
    finish(call, held, status, `${failure.message}.`, failure);
  } finally {
    release();
  }
}

function untilOverOrOutOfTouch(run: Running): Promise<void> {
  return new Promise((resolve) => {
    const done = () => {
      clearInterval(timer);
      resolve();
    };
    const timer = setInterval(() => run.unreachable && done(), 1000).unref();
    run.onOver(done);
  });
}

function finish(
  { services }: Call,
  held: HeldTicket,
  status: Ending['status'],
  note: string,
  error?: GatewayError,
): void {
  try {
    if (services.sessions.isCurrent(held.session)) held.record(status, note, error);
  } catch (err) {
    services.logger.error({ err }, "a command's result could not be written");
  }
  held.end();
}
