import { useState } from 'preact/hooks';
import type { ApprovalView } from '../../../../operations/console/views.js';
import { visible } from '../../../../output/invisible.js';
import { call } from '../api.js';
import { useAction, useArmed } from '../hooks.js';
import { hrefOf } from '../route.js';
import { Problem } from './problem.js';

export function QuestionCard({ approval, position }: { approval: ApprovalView; position: string }) {
  const { id, session, ticket, key, command: question, choices = [] } = approval;
  const [text, setText] = useState('');
  const { busy, error, run } = useAction();
  const disabled = !useArmed(position) || busy;
  const decide = (decision: object) => run(() => call('decide', { session, approval: id, ...decision }));
  const submit = (event: SubmitEvent) => {
    event.preventDefault();
    decide({ approve: true, answer: text });
  };
  return (
    <article class="card approval" aria-label={`Question of ticket ${ticket} in ${session}`}>
      <h2>
        A question from <a href={hrefOf({ session })}>{session}</a> #{ticket}{' '}
        {key !== session && <span class="badge">{key}</span>}
      </h2>
      <p class="said">{visible(question)}</p>
      {choices.length > 0 && (
        <div class="choices">
          {choices.map((answer) => (
            <button
              key={answer}
              type="button"
              class="primary"
              disabled={disabled}
              onClick={() => decide({ approve: true, answer })}
            >
              {visible(answer)}
            </button>
          ))}
        </div>
      )}
      <form class="actions" onSubmit={submit}>
        <input
          aria-label="Your answer"
          placeholder={choices.length > 0 ? 'Or in your own words' : 'Your answer'}
          maxLength={4000}
          value={text}
          onInput={(event) => setText(event.currentTarget.value)}
        />
        <button type="submit" disabled={busy || !text.trim()}>
          Answer
        </button>
        <button type="button" class="quiet" disabled={disabled} onClick={() => decide({ approve: false })}>
          Dismiss
        </button>
      </form>
      <Problem text={error} />
    </article>
  );
}
