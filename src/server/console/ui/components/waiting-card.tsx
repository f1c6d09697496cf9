import type { ApprovalView } from '../../../../operations/console/views.js';
import { ApprovalCard } from './approval-card.js';
import { HostCard } from './host-card.js';
import { QuestionCard } from './question-card.js';

/** Whatever waits for the owner's decision. `position` changes when the card moves on the screen. */
export function WaitingCard(props: { approval: ApprovalView; position: string }) {
  if (props.approval.kind === 'network') return <HostCard {...props} />;
  return props.approval.kind === 'question' ? <QuestionCard {...props} /> : <ApprovalCard {...props} />;
}
