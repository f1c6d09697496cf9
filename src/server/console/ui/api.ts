import { plainError } from '../../../operations/console/owner-wording.js';

/** The console's own folder, under whatever prefix the browser reached it. */
export const BASE = new URL('.', import.meta.url);

export const storageKey = (name: string) => `shellgate ${BASE.pathname} ${name}`;

export class ApiError extends Error {
  constructor(
    readonly code: string,
    message: string,
    /** The message without its hint, which is written for a model. */
    readonly reason = message,
  ) {
    super(message);
  }
}

/** Aborted when the link is found dead, so that no button waits for a reply that cannot come. */
let link = new AbortController();

export function abandonRequests(): void {
  link.abort();
  link = new AbortController();
}

/** The half of a sign-in that is not in the cookie. */
export function proof(): string {
  return localStorage.getItem(storageKey('proof')) ?? '';
}

export async function signIn(key: string): Promise<void> {
  localStorage.setItem(storageKey('proof'), (await call<{ proof: string }>('sign_in', { hash: key })).proof);
}

/** This browser is signed out in any case. The event has a warning if the gateway could not end the sign-in too. */
export async function signOut(): Promise<void> {
  // The request has read the proof by the time that it is removed.
  const request = call('sign_out');
  localStorage.removeItem(storageKey('proof'));
  const detail = await request.then(
    () => '',
    () => 'This browser is signed out, but the gateway did not confirm it. A copy of the sign-in may still work.',
  );
  dispatchEvent(new CustomEvent('signedout', { detail }));
}

export async function call<Result = unknown>(operation: string, values: object = {}): Promise<Result> {
  return (await post(operation, values)).json();
}

export async function post(operation: string, values: object, signal?: AbortSignal): Promise<Response> {
  const response = await fetch(new URL(`api/${operation}`, BASE), {
    method: 'POST',
    headers: { 'content-type': 'application/json', 'x-shellgate-proof': proof(), 'x-shellgate-path': BASE.pathname },
    body: JSON.stringify({ ...values, format: 'json' }),
    signal: signal ?? link.signal,
  }).catch(() => undefined);
  if (response?.ok) return response;
  const { error } = (await response?.json().catch(() => undefined)) ?? {};
  if (!error) throw new ApiError('unreachable', 'The gateway cannot be reached.');
  if (error.code === 'unauthorized' && operation !== 'sign_in') dispatchEvent(new Event('signedout'));
  throw new ApiError(error.code, plainError(error), error.message);
}
