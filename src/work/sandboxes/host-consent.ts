import { isIP } from 'node:net';
import type { Destination } from '../../access/host-rules.js';
import { spellHost } from '../../access/host-rules.js';
import type { Key } from '../../access/key-files.js';
import { isPublicAddress } from '../../base/public-address.js';
import { oneLine } from '../../policy/decisions.js';
import type { ActiveTicket } from '../active-ticket.js';
import type { Approvals } from '../approvals/approvals.js';
import { hostJob } from '../jobs/owner-jobs.js';
import type { KeyWorkParts, Source } from './key-work.js';
import { setNote, submitFor } from './key-work.js';

const MAX_WAITING_PER_KEY = 10;
// For connections that belong to no ticket, a decision lasts this long.
const UNTIED_MS = 60_000;
// If every command gave up before the owner answered, the next one that tries within this time is let through.
const UNCLAIMED_MS = 3_600_000;

export type Answer = 'approved' | 'denied' | 'expired' | 'cancelled' | 'too_many';

interface Question {
  /** The ticket that stands for it. */
  number: Promise<number>;
  answer: Promise<Answer>;
  settle(answer: Answer): void;
  sources: Source[];
}

/** "Once" is for the commands that were waiting, since one command opens many connections. */
interface Decided {
  answer: Answer;
  tickets: Set<ActiveTicket>;
  until: number;
  unclaimed: boolean;
}

/** Asks the owner about hosts, once for all of a key's connections to each, and remembers what they said. */
export class HostConsent {
  readonly #questions = new Map<string, Question>();
  readonly #decided = new Map<string, Decided>();

  constructor(private readonly parts: KeyWorkParts & { approvals: Approvals }) {
    // Also for a question that an earlier gateway asked.
    parts.approvals.changed.on(({ kind, key_id, command }, state) => {
      if (kind === 'network' && state !== 'waiting') this.#settle(`${key_id} ${command}`, state);
    });
  }

  /** `ticket` is the one that stood for the question, if this connection waited for it. */
  async ask(key: Key, destination: Destination, source: Source): Promise<{ answer: Answer; ticket?: number }> {
    const name = spellHost(destination);
    const id = `${key.id} ${name}`;
    const earlier = this.#earlierAnswer(id, source);
    const question = earlier ? undefined : (this.#questions.get(id) ?? this.#newQuestion(id, key, destination, source));
    if (!question) return { answer: earlier ?? 'too_many' };
    const { ticket } = source;
    if (!question.sources.some((each) => each.ticket === ticket)) question.sources.push(source);
    const number = await question.number;
    if (ticket && this.#questions.get(id) === question)
      setNote(
        this.parts,
        ticket,
        `host ${name}`,
        `The connection to ${name} waits for the owner, as ticket ${number}. If the command gives up, send it again once that is done.`,
      );
    const answer = await question.answer;
    if (ticket && answer === 'approved')
      setNote(this.parts, ticket, `host ${name}`, ticket.over ? `The owner has since allowed ${name}.` : undefined);
    return { answer, ticket: number };
  }

  #earlierAnswer(id: string, { ticket }: Source): Answer | undefined {
    const decided = this.#decided.get(id);
    if (decided?.unclaimed && Date.now() < decided.until) {
      this.#decided.set(id, {
        ...decided,
        tickets: new Set(ticket ? [ticket] : []),
        until: Date.now() + UNTIED_MS,
        unclaimed: false,
      });
      return decided.answer;
    }
    return decided && (ticket ? decided.tickets.has(ticket) : Date.now() < decided.until) ? decided.answer : undefined;
  }

  #newQuestion(id: string, key: Key, destination: Destination, source: Source): Question | undefined {
    const { approvals } = this.parts;
    if ([...this.#questions.keys()].filter((each) => each.startsWith(`${key.id} `)).length >= MAX_WAITING_PER_KEY)
      return undefined;
    const name = spellHost(destination);
    const waiting = approvals.waiting.find(
      ({ kind, key_id, command }) => kind === 'network' && `${key_id} ${command}` === id,
    );
    const job = hostJob(
      approvals,
      { kind: 'key', key },
      { session: source.session, host: null, text: name },
      reasonFor(destination, source),
    );
    const number = waiting
      ? Promise.resolve(waiting.ticket)
      : submitFor(this.parts, key, job, { operation: 'connect', destination: name });
    number.catch(() => this.#questions.delete(id));
    const question = { number, sources: [] as Source[] } as Question;
    question.answer = new Promise((resolve) => {
      question.settle = resolve;
    });
    this.#questions.set(id, question);
    return question;
  }

  #settle(id: string, answer: Answer): void {
    const { sources = [], settle } = this.#questions.get(id) ?? {};
    this.#questions.delete(id);
    for (const [other, { tickets, until }] of this.#decided)
      if (Date.now() > until && [...tickets].every(({ over }) => over)) this.#decided.delete(other);
    const tickets = new Set(sources.flatMap(({ ticket }) => (ticket && !ticket.over ? ticket : [])));
    const unclaimed = answer === 'approved' && tickets.size === 0;
    const untied = sources.some(({ ticket }) => !ticket) ? UNTIED_MS : 0;
    this.#decided.set(id, { answer, tickets, unclaimed, until: Date.now() + (unclaimed ? UNCLAIMED_MS : untied) });
    settle?.(answer);
  }
}

function reasonFor({ host }: Destination, { ticket }: Source): string {
  const by = ticket
    ? `ticket ${ticket.number} asks for it: ${oneLine(ticket.request.input, 200)}`
    : 'a terminal, or a process that was left running, asks for it';
  return `${isIP(host) && !isPublicAddress(host) ? 'This address is on your own machine or network, and ' : ''}${by}`;
}
