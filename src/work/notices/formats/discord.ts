import { fit, type Row } from './fit.js';
import { type Format, jsonPost } from './format.js';

const MAX_CHARS = 2000;
const SUPPRESS_EMBEDS = 4;
const FENCE = '```';

/** https://discord.com/developers/docs/resources/webhook#execute-webhook */
export const discord: Format = (message) => {
  const render = (rows: Row[]) =>
    [`**${escaped(message.title).trim()}**`, ...rows.flatMap(linesOf), `<${message.url}>`].join('\n');
  const content = fit(message, render, ({ length }) => length <= MAX_CHARS);
  return {
    ...jsonPost({ content, allowed_mentions: { parse: [] }, flags: SUPPRESS_EMBEDS }),
    // Without this, Discord reports success for a message that it did not save.
    query: { wait: 'true' },
  };
};

function linesOf({ title, detail, url }: Row): string[] {
  // Nothing is markup inside a code block, and a space of no width keeps backticks from closing it.
  const block = detail && `${FENCE}\n${detail.replace(/`(?=`)/g, '`\u200b')}\n${FENCE}`;
  return [title && escaped(title), block, url && `<${url}>`].flatMap((line) => line || []);
}

function escaped(text: string): string {
  return text.replace(/[\\*_~`|<>[\]:]/g, '\\$&').replaceAll('@', '@\u200b');
}
