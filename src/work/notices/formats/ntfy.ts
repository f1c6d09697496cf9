import { fit, type Row } from './fit.js';
import type { Format } from './format.js';

// ntfy turns a body of 4096 bytes or more into an attachment, or refuses it.
const MAX_BYTES = 4000;

/** https://docs.ntfy.sh/publish/ */
export const ntfy: Format = (message) => {
  const { event, title, url } = message;
  const render = (rows: Row[]) => [...rows.flatMap(linesOf), url].join('\n');
  return {
    headers: {
      // With any other type, or a Markdown header, ntfy's apps would render markup.
      'content-type': 'text/plain; charset=utf-8',
      title: headerValue(title),
      click: url,
      priority: event === 'message' || event === 'test' ? 'default' : 'high',
    },
    body: fit(message, render, (text) => Buffer.byteLength(text) <= MAX_BYTES),
  };
};

/** Each line of a detail is marked, so that none can pass for a line of the gateway's. */
function linesOf({ title, detail, url }: Row): string[] {
  return [title, detail && `> ${detail.replaceAll('\n', '\n> ')}`, url].flatMap((line) => line || []);
}

/** ntfy decodes RFC 2047 in headers, so a title that only looks encoded has to be encoded too. */
function headerValue(text: string): string {
  return /^[ -~]*$/.test(text) && !text.includes('=?') ? text : `=?UTF-8?B?${Buffer.from(text).toString('base64')}?=`;
}
