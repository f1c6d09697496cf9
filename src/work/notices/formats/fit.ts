import type { Message } from '../compose.js';
import { DETAIL_CHARS } from '../item.js';
import { readable, shorten } from '../text.js';

/** One thing to show under a message's title. `title` and `detail` have users' text, which a format must escape. */
export interface Row {
  title?: string | undefined;
  detail?: string | undefined;
  url?: string | undefined;
}

/** From the fullest to the shortest. */
const LAYOUTS = [
  { detailChars: DETAIL_CHARS, links: true },
  { detailChars: 500, links: true },
  { detailChars: 200, links: true },
  { detailChars: 60, links: false },
  { detailChars: 0, links: false },
];
// No service has room for more rows than this, so longer lists are not tried.
const MAX_ROWS = 100;

/**
 * Gives the fullest text that a service takes. It is cut before it is escaped, so no cut can break an escape or leave
 * a code block open. Items are left out only when their titles alone are too long, and are then counted.
 */
export function fit<Text>(message: Message, render: (rows: Row[]) => Text, fits: (text: Text) => boolean): Text {
  const all: Row[] = message.items ?? [{ detail: message.detail }];
  for (const { detailChars, links } of all.length > MAX_ROWS ? [] : LAYOUTS) {
    const rows = all.map(({ title, detail, url }) => ({
      title,
      detail: detail?.trim() && detailChars > 0 ? shorten(readable(shorten(detail, detailChars)), detailChars) : '',
      url: links ? url : undefined,
    }));
    const text = render(rows);
    if (fits(text)) return text;
  }
  for (let shown = Math.min(all.length - 1, MAX_ROWS); ; shown--) {
    const rows = all.slice(0, shown).map(({ title }) => ({ title }));
    const text = render([...rows, { title: `… and ${all.length - shown} more` }]);
    if (shown === 0 || fits(text)) return text;
  }
}
