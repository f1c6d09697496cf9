import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { systemCode } from '../../base/errors.js';
import { discord } from './formats/discord.js';
import type { Format } from './formats/format.js';
import { json } from './formats/json.js';
import { ntfy } from './formats/ntfy.js';
import { slack } from './formats/slack.js';
import type { Refusal, Sender } from './sender.js';

const TIMEOUT_SECONDS = 10;
const FORMATS: Record<string, Format> = { json, ntfy, slack, discord };
const WORTH_RETRYING = new Set([408, 425, 429]);

/** It does without `fetch`, which refuses some ports and any URL with a password, and quotes the URL in its errors. */
export const postToUrl: Sender = (message, { settings }, signal) => {
  const { headers, body, query = {} } = (FORMATS[settings.NOTIFY_FORMAT] as Format)(message);
  const url = new URL(settings.NOTIFY_URL as string);
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
  const options = { method: 'POST', headers: { 'user-agent': 'Shellgate', ...headers }, agent: false, signal };

  return new Promise((resolve) => {
    const request = (url.protocol === 'https:' ? https : http).request(url, options);
    const timer = setTimeout(
      () => finish({ reason: `No answer came in ${TIMEOUT_SECONDS} s.` }),
      TIMEOUT_SECONDS * 1000,
    );
    const finish = (refusal: Refusal | undefined) => {
      clearTimeout(timer);
      resolve(refusal);
      request.destroy();
    };
    // The body of the answer is never read: it may be endless, and servers repeat the URL's path in it.
    request.on('response', (response) => finish(refusalIn(response)));
    request.on('error', (error) =>
      finish({ reason: `The server could not be reached (${systemCode(error) ?? 'no code'}).` }),
    );
    request.end(body);
  });
};

function refusalIn({ statusCode: status = 0, headers }: IncomingMessage): Refusal | undefined {
  if (status >= 200 && status < 300) return undefined;
  const answer = `The server answered ${status} ${http.STATUS_CODES[status] ?? ''}`.trim();
  if (status >= 500 || WORTH_RETRYING.has(status))
    return { reason: `${answer}.`, retryAfterMs: retryAfter(headers['retry-after'] ?? '') };
  return { reason: `${answer}. ${fixFor(status)}`, permanent: true };
}

function fixFor(status: number): string {
  if (status < 400) return 'Redirects are not followed, so set NOTIFY_URL to the final address.';
  if (status === 401 || status === 403) return 'Check the token, or the user and password, in NOTIFY_URL.';
  if (status === 404 || status === 410) return 'Check NOTIFY_URL, and that its webhook still exists.';
  return 'Check that NOTIFY_FORMAT is the format of the service at NOTIFY_URL.';
}

/** The header has seconds or a date. */
function retryAfter(value: string): number | undefined {
  const ms = /^\d+(\.\d+)?$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return ms > 0 ? ms : undefined;
}
