import { useEffect, useState } from 'preact/hooks';
import type { NoticesView } from '../../../operations/console/notice-views.js';
import { call } from './api.js';
import { useWindowEvent } from './hooks.js';

// Each look is a line in the audit log, so they are rare unless the Notices page is open.
const ON_PAGE_MS = 3000;
const ELSEWHERE_MS = 60_000;
// By then, the notice of something that has just begun to wait has had its first attempt.
const AFTER_WAITING_MS = 3000;

export interface NoticesState {
  view: NoticesView | undefined;
  refresh(): Promise<void>;
}

/** Keeps up with how notices fare, while they are on and the tab can be seen. Only the owner may ask. */
export function useNotices(isOwner: boolean, onPage: boolean, waiting: number): NoticesState {
  const [view, setView] = useState<NoticesView>();
  // The top bar already tells of a gateway that cannot be reached.
  const refresh = async () => (isOwner ? call<NoticesView>('notices').then(setView, () => {}) : undefined);
  const off = view?.receivers.length === 0;
  const look = () => void (off || document.hidden || refresh());

  useEffect(() => void (off || refresh()), [onPage]);
  useEffect(() => {
    const timer = setInterval(look, onPage ? ON_PAGE_MS : ELSEWHERE_MS);
    return () => clearInterval(timer);
  }, [onPage, off]);
  useEffect(() => {
    const timer = waiting > 0 ? setTimeout(look, AFTER_WAITING_MS) : undefined;
    return () => clearTimeout(timer);
  }, [waiting, off]);
  useWindowEvent('visibilitychange', look);
  // The gateway may have started again with other settings.
  useWindowEvent('reconnected', refresh);
  return { view, refresh };
}
