import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { OutputPage, TicketView } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { size } from '../format.js';
import { useAction } from '../hooks.js';
import { AnsiText } from './ansi-text.js';
import { Problem } from './problem.js';

/** Follows the end of a ticket's output, and holds still once somebody pages back through it. */
export function TicketOutput({ session, ticket }: { session: string; ticket: TicketView }) {
  const [held, setHeld] = useState<{ pages: OutputPage[]; bytes: number }>();
  const { busy, error, run } = useAction();
  const box = useRef<HTMLPreElement>(null);
  const fromEnd = useRef(0);
  const pages = held?.pages ?? [ticket];
  const before = pages[0]?.output_start ?? 0;
  useLayoutEffect(() => {
    const element = box.current;
    if (element) element.scrollTop = element.scrollHeight - element.clientHeight - fromEnd.current;
  }, [pages[0]]);
  const earlier = async () => {
    const page = await call<OutputPage>('ticket_output', { session, ticket: ticket.ticket, before });
    setHeld({ pages: [page, ...pages], bytes: held?.bytes ?? ticket.output_bytes });
  };
  const follow = () => {
    fromEnd.current = 0;
    setHeld(undefined);
  };
  return (
    <>
      {before > 0 && (
        <button type="button" class="quiet more" disabled={busy} onClick={() => run(earlier)}>
          Show earlier output ({size(before)})
        </button>
      )}
      <Problem text={error} />
      <pre
        ref={box}
        class="output"
        onScroll={({ currentTarget: { scrollTop, clientHeight, scrollHeight } }) => {
          fromEnd.current = Math.floor(scrollHeight - scrollTop - clientHeight);
        }}
      >
        {pages.map(({ output, output_start }) => (
          <AnsiText key={held ? output_start : 'live'} text={output} />
        ))}
      </pre>
      {held && held.bytes < ticket.output_bytes && (
        <button type="button" class="quiet more" onClick={follow}>
          Show the newest output
        </button>
      )}
    </>
  );
}
