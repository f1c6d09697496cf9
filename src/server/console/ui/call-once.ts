import { ApiError, call } from './api.js';

/** The ids of requests that got no answer, by what they asked. */
const unanswered = new Map<string, string>();

/** `randomUUID` is missing on a page that is served without HTTPS. */
export const newId = () => `console-${crypto.getRandomValues(new Uint32Array(4)).join('-')}`;

/** As `call`, but a request that is sent again after its reply was lost has the same id, and so acts once. */
export async function callOnce<Result = unknown>(operation: string, values: object): Promise<Result> {
  const request = JSON.stringify([operation, values]);
  const id = unanswered.get(request) ?? newId();
  unanswered.set(request, id);
  try {
    const result = await call<Result>(operation, { ...values, id });
    unanswered.delete(request);
    return result;
  } catch (error) {
    if (!(error instanceof ApiError) || error.code === 'unreachable')
      throw new Error('No answer came from the gateway. It is safe to send it again: it acts only once.');
    unanswered.delete(request);
    throw error;
  }
}

addEventListener('signedout', () => unanswered.clear());
