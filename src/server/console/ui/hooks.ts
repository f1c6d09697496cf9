import { useEffect, useRef, useState } from 'preact/hooks';
import { storageKey } from './api.js';
import { noteAction } from './double-press.js';

const ARM_MS = 600;

/** State that this browser keeps. */
export function useStored<Value>(name: string, initial: Value): [Value, (value: Value) => void] {
  const [value, setValue] = useState<Value>(
    () => JSON.parse(localStorage.getItem(storageKey(name)) ?? 'null') ?? initial,
  );
  const store = (next: Value) => {
    localStorage.setItem(storageKey(name), JSON.stringify(next));
    setValue(next);
  };
  return [value, store];
}

export function useWindowEvent<Name extends string, Kind extends Event = Event>(
  name: Name,
  listener: (event: Kind) => void,
): void {
  useEffect(() => {
    addEventListener(name, listener as EventListener);
    return () => removeEventListener(name, listener as EventListener);
  }, [name, listener]);
}

/**
 * Runs one request at a time, and keeps its error to be shown beside whatever asked for it. The error goes when it may
 * no longer be true: when `about` changes, anything is typed, another page is opened, or the link comes back.
 */
export function useAction(about?: string): { busy: boolean; error: string; run(task: () => Promise<unknown>): void } {
  const [state, setState] = useState({ busy: false, error: '' });
  // Two presses can come before the page is drawn again.
  const running = useRef(false);
  const finish = (error: string) => {
    running.current = false;
    setState({ busy: false, error });
  };
  const run = (task: () => Promise<unknown>) => {
    noteAction();
    if (running.current) return;
    running.current = true;
    setState({ busy: true, error: '' });
    task().then(
      () => finish(''),
      (error: Error) => finish(error.message),
    );
  };
  const clear = () => setState((now) => (now.error ? { ...now, error: '' } : now));
  useEffect(clear, [about]);
  useWindowEvent('reconnected', clear);
  useWindowEvent('input', clear);
  useWindowEvent('hashchange', clear);
  return { ...state, run };
}

/** Changes each time that the link comes back, so that what could not be read is asked for again. */
export function useReconnects(): number {
  const [count, setCount] = useState(0);
  useWindowEvent('reconnected', () => setCount(count + 1));
  return count;
}

/** The time, brought up to date every second while `ticking`. */
export function useNow(ticking: boolean): number {
  const [, setTicks] = useState(0);
  useEffect(() => {
    const timer = ticking ? setInterval(() => setTicks((ticks) => ticks + 1), 1000) : undefined;
    return () => clearInterval(timer);
  }, [ticking]);
  return Date.now();
}

/**
 * False for a moment after `position` changes, or the window comes to the front. A click that was meant for something
 * else then does not land on a button that has just taken its place.
 */
export function useArmed(position: string): boolean {
  const [shown, setShown] = useState(0);
  const [armedAt, setArmedAt] = useState<string>();
  const now = `${shown} ${position}`;
  useWindowEvent('visibilitychange', () => setShown(shown + 1));
  useEffect(() => {
    const timer = setTimeout(() => setArmedAt(now), ARM_MS);
    return () => clearTimeout(timer);
  }, [now]);
  return armedAt === now;
}

export function formValues({ target }: SubmitEvent): Record<string, string> {
  return Object.fromEntries(
    [...new FormData(target as HTMLFormElement)].map(([name, value]) => [name, String(value).trim()]),
  );
}
