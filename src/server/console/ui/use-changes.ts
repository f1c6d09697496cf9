import { useEffect, useRef, useState } from 'preact/hooks';
import { plainRefusal } from '../../../operations/console/owner-wording.js';
import type { SelectedChanges } from '../../../operations/console/views.js';
import { ApiError, call } from './api.js';
import { useReconnects } from './hooks.js';

// Some thousands of lines, which a phone still draws at once.
export const DIFF_CHARS = 200_000;

const ON_CONFLICT = {
  ticket: 'Undo the later tickets too, or skip those files and undo the rest.',
  since: 'Those changes came from outside these tickets. You can skip those files and undo the rest.',
};

/** With neither `ticket` nor `since`, it is the whole session. */
export interface Scope {
  session: string;
  ticket?: number | undefined;
  since?: number | undefined;
  path?: string | undefined;
}

/** Asks again whenever `revision` changes, and keeps the last reply meanwhile. */
export function useChanges(scope: Scope, max: number, revision = ''): { reply?: SelectedChanges; error: string } {
  const [state, setState] = useState<{ reply?: SelectedChanges; error: string }>({ error: '' });
  const reconnects = useReconnects();
  const last = useRef<Promise<void>>(Promise.resolve());
  useEffect(() => {
    let current = true;
    // One request at a time, so that a busy session piles none up and replies come in order.
    last.current = last.current.then(async () => {
      if (!current) return;
      await call<SelectedChanges>('changes', { ...scope, max }).then(
        (reply) => setState({ reply, error: '' }),
        (error: Error) => setState((before) => ({ ...before, error: explain(error, scope) })),
      );
    });
    return () => {
      current = false;
    };
  }, [JSON.stringify(scope), max, revision, reconnects]);
  return state;
}

export function explain(error: Error, { since }: Scope): string {
  const advice = ON_CONFLICT[since ? 'since' : 'ticket'];
  return (error instanceof ApiError && plainRefusal(error.code, error.reason, advice)) || error.message;
}
