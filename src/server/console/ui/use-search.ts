import { useEffect, useRef, useState } from 'preact/hooks';
import type { TicketView, Timeline } from '../../../operations/console/views.js';
import { call } from './api.js';
import { useReconnects } from './hooks.js';

const SEARCH_AFTER_MS = 250;
// A search reads whole outputs, so a busy session is searched again no more often than this.
const REFRESH_MS = 1000;

interface Search {
  /** Absent while the box is empty, and until the first reply. */
  found: Timeline | undefined;
  error: string;
  searchEarlier(): Promise<void>;
}

/** The tickets that have `text`. Those of `live` that change are searched again. */
export function useSearch(session: string, text: string, live: TicketView[]): Search {
  const search = text.trim();
  const [result, setResult] = useState<{ search: string; found: Timeline; error?: string }>();
  const latest = useRef(live);
  latest.current = live;
  const reconnects = useReconnects();
  const ask = (range: object) => call<Timeline>('timeline', { session, search, ...range });

  useEffect(() => {
    if (!search) return setResult(undefined);
    let current = true;
    let searched: Set<TicketView> | undefined;
    const refresh = async () => {
      const from = searched ? latest.current.find((ticket) => !searched?.has(ticket))?.ticket : 1;
      if (from === undefined) return;
      searched = new Set(latest.current);
      const page = await ask({ from });
      if (current)
        setResult((before) => ({ search, found: from === 1 ? page : replaceFrom(from, page, before?.found) }));
    };
    const step = async () => {
      await refresh().catch(({ message }: Error) => {
        searched = undefined;
        if (current)
          setResult({ search, found: { tickets: [], earlier: null }, error: `The search failed. ${message}` });
      });
      // A search that has failed is tried again when the link comes back, or its text changes.
      if (current && searched) timer = setTimeout(step, REFRESH_MS);
    };
    let timer = setTimeout(step, SEARCH_AFTER_MS);
    return () => {
      current = false;
      clearTimeout(timer);
    };
  }, [session, search, reconnects]);

  const searchEarlier = async () => {
    const { tickets, earlier } = await ask({ before: result?.found.earlier });
    setResult((now) =>
      now?.search === search ? { search, found: { tickets: [...tickets, ...now.found.tickets], earlier } } : now,
    );
  };
  const shown = search ? result : undefined;
  return { found: shown?.found, error: shown?.error ?? '', searchEarlier };
}

function replaceFrom(from: number, page: Timeline, before: Timeline | undefined): Timeline {
  // What was found before does not join on to a page that stops short of `from`.
  if (!before || page.earlier !== null) return page;
  const earlier = before.earlier === null ? null : Math.min(before.earlier, from);
  return { tickets: [...before.tickets.filter(({ ticket }) => ticket < from), ...page.tickets], earlier };
}
