import { useState } from 'preact/hooks';
import { useWindowEvent } from './hooks.js';

/** Kept in the URL's fragment, which is never sent, and which only chooses what is shown. */
export interface Route {
  page?: string;
  session?: string;
  terminal?: string;
  generation?: string;
  ticket?: string;
}

export function hrefOf(route: Route): string {
  return `#${new URLSearchParams(Object.entries(route).filter(([, value]) => value !== undefined))}`;
}

export function useRoute(): Route {
  const read = (): Route => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const [route, setRoute] = useState(read);
  useWindowEvent('hashchange', () => setRoute(read()));
  return route;
}
