import type { AllowanceView, ApprovalView, Identity, SessionView } from '../../../../operations/console/views.js';
import { hrefOf } from '../route.js';
import { Allowances } from './allowances.js';
import { LinkedMessages } from './linked-messages.js';
import { WaitingCard } from './waiting-card.js';

interface Props {
  me: Identity;
  sessions: Map<string, SessionView>;
  approvals: ApprovalView[];
  allowances: AllowanceView[];
}

export function WaitingPage({ me, sessions, approvals, allowances }: Props) {
  const others = [...sessions.values()].flatMap(
    ({ name: session, terminals, awaiting_approval, awaiting_answer = [] }) => [
      ...terminals.flatMap(({ name, state }) =>
        state === 'waiting_for_secret'
          ? { href: hrefOf({ session, terminal: name }), text: `Terminal ${name} of ${session} asks for a password` }
          : [],
      ),
      ...(me.role === 'owner' ? [] : [...awaiting_approval, ...awaiting_answer]).map((ticket) => ({
        href: hrefOf({ session }),
        text: `Ticket ${ticket} of ${session} awaits the owner's ${awaiting_answer.includes(ticket) ? 'answer' : 'approval'}`,
      })),
    ],
  );
  return (
    <div class="page">
      <h1>{approvals.length + others.length > 0 ? 'Waiting for a person' : 'Nothing is waiting'}</h1>
      {approvals.map((approval, position) => (
        <WaitingCard key={approval.id} approval={approval} position={String(position)} />
      ))}
      {others.map(({ href, text }) => (
        <a key={text} class="card approval" href={href}>
          {text}
        </a>
      ))}
      <LinkedMessages sessions={sessions} />
      <Allowances all={allowances} />
    </div>
  );
}
