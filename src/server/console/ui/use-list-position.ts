import { useLayoutEffect, useRef } from 'preact/hooks';
import { useWindowEvent } from './hooks.js';

// Within this of the end, the list follows what is added.
const NEAR_END_PX = 40;

/** Keeps a list at its end as it grows, or, once its reader has left the end, keeps their place. */
export function useListPosition() {
  const list = useRef<HTMLDivElement>(null);
  const following = useRef(true);
  /** The first card as it was last drawn, and how far down the list it was. */
  const first = useRef<{ card: HTMLElement; top: number } | undefined>(undefined);
  const scrolled = useRef(0);
  const toEnd = () => {
    following.current = true;
    list.current?.scrollTo(0, list.current.scrollHeight);
  };
  const notePosition = () => {
    const { scrollTop = 0, clientHeight = 0, scrollHeight = 0 } = list.current ?? {};
    following.current = scrollHeight - scrollTop - clientHeight < NEAR_END_PX;
    scrolled.current = scrollTop;
  };
  const stay = () => {
    following.current = false;
    scrolled.current = list.current?.scrollTop ?? 0;
  };
  useLayoutEffect(() => {
    const card = list.current?.querySelector('article');
    const before = first.current;
    if (following.current) toEnd();
    // A browser keeps the place by itself only below the very top, which is where earlier tickets are asked for.
    else if (before?.card.isConnected && before.card !== card)
      list.current?.scrollTo(0, scrolled.current + before.card.offsetTop - before.top);
    first.current = card ? { card, top: card.offsetTop } : undefined;
  });
  // A diff moves the end away without a scroll, and the next ticket must not take its reader there.
  useWindowEvent('diffshown', notePosition);
  useWindowEvent('outputheld', stay);
  return { list, toEnd, stay, notePosition };
}
