import { shorten } from '../text.js';
import { type Format, jsonPost } from './format.js';

// The items of a group share this, since many servers refuse a body of more than 100 kB.
const GROUP_DETAIL_CHARS = 24_000;

export const json: Format = (message) => {
  const share = Math.floor(GROUP_DETAIL_CHARS / (message.items?.length ?? 1));
  const items = message.items?.map((item) => ({ ...item, detail: item.detail && shorten(item.detail, share) }));
  return jsonPost({ ...message, items });
};
