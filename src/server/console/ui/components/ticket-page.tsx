import { useEffect, useState } from 'preact/hooks';
import type { ApprovalView, Identity, TicketView, Timeline } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { draftFrom, draftIn, keepDraft } from '../drafts.js';
import { useAction, useReconnects } from '../hooks.js';
import { hrefOf } from '../route.js';
import type { Watched } from '../use-feed.js';
import { Problem } from './problem.js';
import { ReplyBox } from './reply-box.js';
import { TicketCard } from './ticket-card.js';
import { WaitingCard } from './waiting-card.js';

interface Props {
  me: Identity;
  watched: Watched;
  approvals: ApprovalView[];
  /** How many things wait for a person, in all sessions, beside this ticket. */
  others: number;
  number: number;
}

/** One ticket alone, which is where a notice's link leads. */
export function TicketPage({ me, watched: { name: session, timeline, messages }, approvals, others, number }: Props) {
  const [older, setOlder] = useState<TicketView[]>();
  const { error, run } = useAction();
  const ticket = [...timeline.tickets, ...(older ?? [])].find((each) => each.ticket === number);
  const approval = approvals.find((each) => each.ticket === number);
  useEffect(() => {
    if (!ticket) run(async () => setOlder((await call<Timeline>('timeline', { session, before: number + 1 })).tickets));
  }, [!ticket, useReconnects()]);
  const showAll = () => location.assign(hrefOf({ session }));
  const edit = () => {
    if (ticket) keepDraft(session, draftFrom(ticket, draftIn(session)));
    showAll();
  };
  return (
    <div class="page one-ticket">
      {approval && <WaitingCard approval={approval} position="alone" />}
      {!approval && ticket && <TicketCard {...{ me, session, ticket }} onEdit={edit} onRepeat={showAll} />}
      {!approval && !ticket && older && (
        <p class="hint">There is no ticket {number} in this session. It may have been removed.</p>
      )}
      {!approval && ticket?.to_owner && me.role === 'owner' && (
        <ReplyBox session={session} sent={messages.filter(({ after_ticket }) => after_ticket >= number)} />
      )}
      <Problem text={error} />
      {others > 0 && (
        <a class="card approval" href={hrefOf({ page: 'waiting' })}>
          {others === 1 ? '1 other is' : `${others} others are`} still waiting
        </a>
      )}
      <a href={hrefOf({ session })}>All tickets of this session</a>
    </div>
  );
}
