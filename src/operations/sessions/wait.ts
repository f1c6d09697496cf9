import { z } from 'zod';
import { matchesAny } from '../../access/patterns.js';
import { sees, seesSession } from '../../access/scope.js';
import { onAbort } from '../../base/abort.js';
import { invalidParameter } from '../../base/errors.js';
import { POLL_SECONDS } from '../../replies/await-ticket.js';
import { counted } from '../../replies/brief.js';
import { listReply, oneLine } from '../../replies/fields.js';
import { query } from '../../replies/ticket-view.js';
import type { Event } from '../../store/event-log.js';
import { hasEnded } from '../../store/tickets/ticket.js';
import { eventOf } from '../../work/news.js';
import { type Context, defineQuery } from '../operation.js';
import * as p from '../parameters.js';

const MAX_EVENTS = 100;
const MAX_NAMES = 50;
const MAX_NAMED = 10;

// A session's name may have a comma, so the whole text counts as a name too.
const toNames = (value: unknown) =>
  Array.isArray(value)
    ? value
    : typeof value === 'object'
      ? undefined
      : [...new Set([String(value), ...String(value).split(/ ?, ?/, MAX_NAMES + 1)])];

const parameters = z.object({
  session: p.optional(
    z.preprocess(toNames, z.array(p.line(512)).max(MAX_NAMES + 1)),
    `Names or patterns such as job-*, separated by commas. It takes up to ${MAX_NAMES}.`,
  ),
  parent: p.optional(p.name, 'Waits on all the sessions below this one.'),
  after: p.optional(p.count(), 'The cursor of the last reply, so that nothing since is missed.'),
  wait: p.optional(p.seconds(86_400), 'The most seconds to wait. It is from 0 to 86400.'),
});

type Input = z.infer<typeof parameters>;
type Waiter = Context<'sessions' | 'tracker' | 'news'>;

export const wait = defineQuery({
  name: 'wait',
  summary: 'Waits for the first news: a ticket ends, a terminal asks, the owner decides or writes.',
  uses: ['sessions', 'tracker', 'terminals', 'news'],
  right: 'read',
  parameters,
  optionalSession: true,
  target: (input, { defaultSession }) => ({ session: onlySession(input, defaultSession), parent: input.parent }),

  async reply(input, context) {
    const { news, notes } = context;
    const names = namesOf(input, context.defaultSession);
    if (names.length === 0 && !input.parent) throw invalidParameter('session', 'Send session, or parent.');
    const isWatched = watcherOf(context, names, input.parent);
    const isNews = (event: Event) =>
      event.kind !== 'started' &&
      isWatched(event.session) &&
      context.sessions.find(event.session)?.record.epoch === event.epoch &&
      (event.kind === 'message' || sees(context.caller, event));

    const { start, end } = news.log;
    let cursor = input.after ?? end;
    if (cursor < start || cursor > end) {
      notes.push('That cursor is too old, or not from here, so events may be missing. /history has the tickets.');
      cursor = start;
    }
    const found = input.after === undefined ? untoldEnds(context, isWatched) : [];
    const heard = listen(context, isNews, input.wait ?? context.defaultWait ?? POLL_SECONDS);
    const collect = async () => {
      const last = news.log.end;
      for await (const [number, event] of news.log.since(cursor)) {
        if (found.length >= MAX_EVENTS) return;
        if (isNews(event)) found.push(event);
        cursor = number + 1;
      }
      cursor = Math.max(cursor, last);
    };
    try {
      await news.findQuestions();
      await collect();
      if (found.length === 0) await heard.done.then(collect);
    } finally {
      heard.stop();
    }

    for (const { kind, session, ticket } of found)
      if (kind === 'ended' && ticket) context.sessions.loaded(session)?.untold.delete(ticket);
    const alone = onlySession(input, context.defaultSession) !== undefined;
    const lines = found.map((event) => oneLine(`${alone ? '' : `${event.session} `}${describe(event)}`));
    const events = found.map(({ kind, session, ticket, status, exit_code, terminal, text }) => ({
      kind,
      session,
      ticket,
      status,
      exit_code,
      terminal,
      text,
    }));
    const named = input.session && (input.session[0]?.includes(',') ? input.session[0] : input.session.join());
    const again = { session: named, parent: input.parent, after: cursor };
    const next = context.usesTools ? `wait ${JSON.stringify(again)}` : `/wait?${query(again)}`;
    const status = counted(found.length, 'event');
    const unfinished = () => [
      ...context.tracker.all.map(({ session, number, request }) => ({ session, work: request, name: `#${number}` })),
      // A shell at its prompt is no work, but a program that was started on a terminal of its own is.
      ...context.terminals.live.flatMap(({ folder: { session, name, record } }) =>
        record.cmd === null ? [] : { session, work: record, name: `terminal ${name}` },
      ),
    ];
    const running = () =>
      unfinished().flatMap(({ session, work, name }) =>
        isWatched(session.name) && sees(context.caller, work) ? `${alone ? '' : `${session.name} `}${name}` : [],
      );
    const brief = () => ({
      status:
        found.length > 0 ? status : `${status}, unfinished: ${running().slice(0, MAX_NAMED).join(', ') || 'none'}`,
      next,
      items: lines.map((line) => ({ status: line })),
    });
    return listReply(status, { cursor: String(cursor) }, notes, next, brief, { name: 'events', items: events, lines });
  },
});

function namesOf({ session, parent }: Input, defaultSession: string | undefined): string[] {
  return session ?? (parent || !defaultSession ? [] : [defaultSession]);
}

/** A wait on one session is a request in it, and so gets the owner's messages. */
function onlySession(input: Input, defaultSession: string | undefined): string | undefined {
  const [name = '*', ...others] = namesOf(input, defaultSession);
  return others.length > 0 || input.parent || /[*?]/.test(name) ? undefined : name;
}

function watcherOf(
  { sessions, caller }: Waiter,
  names: string[],
  parent: string | undefined,
): (name: string) => boolean {
  const isBelow = (name: string) => {
    const above = new Set([sessions.find(name)?.record.parent]);
    for (const each of above) if (each) above.add(sessions.find(each)?.record.parent);
    return above.has(parent);
  };
  const named = new Map<string, boolean>();
  return (name) => {
    if (!named.has(name)) named.set(name, matchesAny(names, name));
    const session = (named.get(name) || (parent && isBelow(name))) && sessions.find(name);
    return !!session && seesSession(caller, session);
  };
}

/** A first wait has no cursor. A ticket that was last seen running, and has ended since, is news to it. */
function untoldEnds({ sessions, tracker, caller }: Waiter, isWatched: (name: string) => boolean): Event[] {
  const events: Event[] = [];
  for (const session of sessions.inUse.filter(({ name, untold }) => untold.tickets.length > 0 && isWatched(name))) {
    for (const number of session.untold.tickets) {
      const ticket =
        events.length < MAX_EVENTS && !tracker.active(session, number) && tracker.find(caller, session, number);
      if (!ticket || !hasEnded(ticket.outcome)) continue;

      events.push(eventOf('ended', session, number, ticket, ticket.outcome));
    }
  }
  return events;
}

/** `done` resolves at the first news, when the time is up, or when the caller has gone. */
function listen({ news, signal }: Waiter, isNews: (event: Event) => boolean, seconds: number) {
  let stop = () => {};
  const done = new Promise<void>((resolve) => {
    const timer = setTimeout(resolve, seconds * 1000);
    const disposers = [news.listen((event) => isNews(event) && resolve()), onAbort(signal, resolve)];
    if (signal.aborted) resolve();
    stop = () => {
      clearTimeout(timer);
      for (const dispose of disposers) dispose();
    };
  });
  return { done, stop };
}

function describe({ kind, ticket, status, exit_code, terminal, text }: Event): string {
  if (kind === 'bell') return `terminal ${terminal} rang its bell`;
  if (kind === 'notification') return `terminal ${terminal} notified: ${text}`;
  if (kind === 'exited') return `terminal ${terminal} exited${exit_code === null ? '' : ` with ${exit_code}`}`;
  if (kind === 'status') return `status: ${text}`;
  if (kind === 'message') return 'the owner wrote';
  if (kind === 'asks' && terminal !== undefined)
    return `terminal ${terminal} ${status}${ticket ? ` in #${ticket}` : ''}`;
  return `#${ticket} ${kind === 'approved' ? kind : status === 'done' && exit_code !== null ? `exit ${exit_code}` : status}`;
}
