import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { OutputPage, TicketView } from '../../../../operations/console/views.js';
import { call } from '../api.js';
import { size } from '../format.js';
import { useAction } from '../hooks.js';
import { AnsiText } from './ansi-text.js';
import { Problem } from './problem.js';

const NEAR_END_PX = 4;

/** Follows the end of a ticket's output, and holds still once somebody scrolls or pages back through it. */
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
  const hold = () => {
    setHeld(held ?? { pages, bytes: ticket.output_bytes });
    dispatchEvent(new Event('outputheld'));
  };
  const onScroll = () => {
    const { scrollTop, clientHeight, scrollHeight } = box.current as HTMLPreElement;
    fromEnd.current = Math.floor(scrollHeight - scrollTop - clientHeight);
    if (fromEnd.current > NEAR_END_PX) hold();
    // Somebody who has scrolled back to the end of the last part wants to follow again.
    else if (held?.pages.length === 1 && !busy) follow();
  };
  const earlier = async () => {
    hold();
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
      <pre ref={box} class="output" onScroll={onScroll}>
        {pages.map(({ output }, index) => (
          <AnsiText key={pages.length - index} text={output} />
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
