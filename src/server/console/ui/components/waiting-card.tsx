import type { ApprovalView } from '../../../../operations/console/views.js';
import { ApprovalCard } from './approval-card.js';
import { QuestionCard } from './question-card.js';

/** Whatever waits for the owner's decision. `position` changes when the card moves on the screen. */
export function WaitingCard(props: { approval: ApprovalView; position: string }) {
  return props.approval.kind === 'question' ? <QuestionCard {...props} /> : <ApprovalCard {...props} />;
}
