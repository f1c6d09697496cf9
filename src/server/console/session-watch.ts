import { seesSession } from '../../access/scope.js';
import { messageViews } from '../../operations/console/message.js';
import { terminalViews } from '../../operations/console/overview.js';
import { ticketView, timeline } from '../../operations/console/timeline.js';
import type { Timeline } from '../../operations/console/views.js';
import { watchFile } from '../../output/wait-for-output.js';
import type { Session } from '../../store/sessions/session.js';
import type { Channel } from './channel.js';
import { pump } from './pump.js';

const REST_MS = 15;
// A ticket's background children may write after its end, so the newest few are followed too.
const FOLLOWED_ENDED = 10;

/** Keeps a page's timeline current. A changed ticket is sent whole, with the end of its output, so a flood costs no more. */
export class SessionWatch {
  readonly #dirty = new Set<number>();
  /** By ticket, the function that stops following its file. */
  readonly #followed = new Map<number, () => void>();
  readonly #update: () => void;
  #session: Session | undefined;
  #details: string | undefined;
  #detailsDue = true;
  #closed = false;

  constructor(
    private readonly channel: Channel,
    readonly name: string,
  ) {
    this.#update = pump(channel, REST_MS, () => this.#step());
    this.#update();
  }

  changed(ticket?: number): void {
    if (ticket === undefined) this.#detailsDue = true;
    else this.#dirty.add(ticket);
    this.#update();
  }

  close(): void {
    this.#closed = true;
    this.#unfollow(() => true);
  }

  async #step(): Promise<void> {
    const { context } = this.channel;
    const { sessions, tracker, terminals, caller } = context;
    const session = sessions.find(this.name);
    if (this.#closed || !session || !seesSession(caller, session)) return;
    if (session !== this.#session) await this.#begin(session);
    for (const number of [...this.#dirty].sort((a, b) => a - b)) {
      this.#dirty.delete(number);
      const found = tracker.find(caller, session, number);
      if (!found || this.#closed) continue;
      this.#follow(session, number, found.output.path);
      // Read again, for output that came before the watch began.
      const ticket = tracker.find(caller, session, number) ?? found;
      await this.channel.send({
        type: 'ticket',
        session: this.name,
        ticket: await ticketView(context, session, ticket),
      });
    }

    const ended = [...this.#followed.keys()].filter((number) => !tracker.active(session, number)).sort((a, b) => b - a);
    this.#unfollow((number) => ended.indexOf(number) >= FOLLOWED_ENDED);

    if (!this.#detailsDue) return;
    this.#detailsDue = false;
    const details = {
      terminals: await terminalViews(context, terminals.all(session).terminals),
      messages: messageViews(context, session),
    };
    const text = JSON.stringify(details);
    if (text !== this.#details) await this.channel.send({ type: 'details', session: this.name, ...details });
    this.#details = text;
  }

  /** Also after the session has been cleared. */
  async #begin(session: Session): Promise<void> {
    this.#unfollow(() => true);
    [this.#session, this.#details, this.#detailsDue] = [session, undefined, true];
    const page = await this.channel.ask<Timeline>(timeline, { session: this.name });
    // The page keeps only the last timeline that it got, which must be that of the session it has moved on to.
    if (this.#closed) return;
    await this.channel.send({ type: 'timeline', session: this.name, timeline: page });
    const newest = page.tickets.slice(-FOLLOWED_ENDED).map(({ ticket }) => ticket);
    const active = this.channel.context.tracker.activeIn(session).map(({ number }) => number);
    for (const number of [...newest, ...active]) this.#dirty.add(number);
  }

  #follow(session: Session, number: number, path: string): void {
    this.channel.context.tracker.active(session, number)?.handle?.flushOutput?.(true);
    if (!this.#followed.has(number))
      this.#followed.set(
        number,
        watchFile(path, () => this.changed(number)),
      );
  }

  #unfollow(test: (ticket: number) => boolean): void {
    for (const [number, stop] of this.#followed) if (test(number) && this.#followed.delete(number)) stop();
  }
}
