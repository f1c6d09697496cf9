import type { Caller } from '../../access/authenticator.js';
import type { Emitter } from '../../base/emitter.js';
import type { Notice } from '../../base/notice.js';
import type { Runner } from '../../runners/runner.js';
import type { TicketRequest } from '../../store/tickets/ticket.js';
import { doneEnding } from '../../store/tickets/ticket.js';
import type { Approvals } from '../approvals/approvals.js';
import type { Job, TellEffect } from '../job.js';

/** A question or a message has no place to run, but its ticket names a host, since only keys that may use that see it. */
export interface OwnerWord {
  session: string;
  host: string | null;
  /** With secrets masked. */
  text: string;
}

export function questionJob(
  approvals: Pick<Approvals, 'ask'>,
  caller: Caller,
  word: OwnerWord,
  choices: string[],
): Job<TellEffect> {
  const shown = { toOwner: 'question', input: `/ask ${withChoices(word.text, choices)}` } as const;
  return ownerJob(word, shown, approvals.ask(caller, word.text, choices));
}

export function messageJob(noticed: Emitter<[Notice]>, word: OwnerWord): Job<TellEffect> {
  const runner: Runner = {
    plan: () => [{}],
    start({ session, number, request }) {
      noticed.emit({
        event: 'message',
        session: session.name,
        ticket: number,
        key: request.key ?? 'owner',
        detail: word.text,
      });
      return { ended: Promise.resolve({ ending: doneEnding(request, 0) }), stop: () => {} };
    },
  };
  return ownerJob(word, { toOwner: 'message', input: `/tell ${word.text}` }, runner);
}

export function hostJob(
  approvals: Pick<Approvals, 'askForHost'>,
  caller: Caller,
  word: OwnerWord,
  reason: string,
): Job<TellEffect> {
  return ownerJob(
    word,
    { toOwner: 'network', input: `/connect ${word.text}` },
    approvals.askForHost(caller, word.text, reason),
  );
}

export function withChoices(question: string, choices: string[]): string {
  return [question, ...choices].join('\n- ');
}

function ownerJob({ session, host }: OwnerWord, shown: Partial<TicketRequest>, runner: Runner): Job<TellEffect> {
  return { session, place: undefined, effect: async () => ({ kind: 'tell' }), shown: { host, ...shown }, runner };
}
