import { useEffect, useRef, useState } from 'preact/hooks';
import type { UndoReply } from '../../../operations/console/views.js';
import { ApiError, call } from './api.js';
import { newId } from './call-once.js';
import { DIFF_CHARS, explain, type Scope } from './use-changes.js';

const INTERRUPTED =
  'The gateway stopped during the undo, which may be done only in part. The Changes tab shows how things stand.';

export type UndoState =
  | { step: 'loading' }
  /** `renewed` has taken the place of a preview that no longer held when it was confirmed. */
  | { step: 'ready' | 'renewed' | 'sending' | 'unanswered'; preview: UndoReply }
  | { step: 'refused'; problem: string; isConflict: boolean }
  | { step: 'done'; result: UndoReply };

/** One undo, from its preview to its result. Another scope needs another instance, since it needs another id. */
export function useUndo(scope: Scope & { skip_conflicts: boolean }): {
  state: UndoState;
  confirm(): void;
  reload(): void;
} {
  const [state, setState] = useState<UndoState>({ step: 'loading' });
  const [id] = useState(newId);
  const busy = useRef(false);
  const dryRun = () => call<UndoReply>('undo', { ...scope, dry_run: true, max: DIFF_CHARS });
  const refuse = (error: Error) =>
    setState({
      step: 'refused',
      problem: explain(error, scope),
      isConflict: error instanceof ApiError && error.code === 'undo_conflict',
    });
  const reload = () => {
    setState({ step: 'loading' });
    dryRun().then((preview) => setState({ step: 'ready', preview }), refuse);
  };
  useEffect(reload, []);

  const send = (preview: UndoReply) =>
    call<UndoReply>('undo', { ...scope, id }).then(
      (result) => setState({ step: 'done', result }),
      (error: Error) => {
        if (!(error instanceof ApiError) || error.code === 'unreachable') setState({ step: 'unanswered', preview });
        else refuse(error.code === 'id_interrupted' ? new Error(INTERRUPTED) : error);
      },
    );
  // The model may have gone on while the owner read, and the undo would then take back more than was shown.
  const checkAndSend = async (preview: UndoReply) => {
    const now = await dryRun();
    if (effectOf(now) === effectOf(preview)) await send(preview);
    else setState({ step: 'renewed', preview: now });
  };
  const confirm = () => {
    if (busy.current || !('preview' in state)) return;
    busy.current = true;
    setState({ step: 'sending', preview: state.preview });
    (state.step === 'unanswered' ? send : checkAndSend)(state.preview)
      .catch(refuse)
      .finally(() => {
        busy.current = false;
      });
  };
  return { state, confirm, reload };
}

function effectOf({ changes, total, diff }: UndoReply): string {
  return JSON.stringify([changes, total, diff]);
}
