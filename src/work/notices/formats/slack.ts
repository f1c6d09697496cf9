import { fit, type Row } from './fit.js';
import { type Format, jsonPost } from './format.js';

const MAX_BLOCKS = 50;
const MAX_BLOCK_CHARS = 3000;
// Slack also refuses blocks that are too long together, without saying where that starts.
const MAX_TOTAL_CHARS = 8000;

type Block = ReturnType<typeof plain | typeof link>;

/** https://docs.slack.dev/reference/block-kit/composition-objects/text-object */
export const slack: Format = (message) => {
  const { title, url } = message;
  const render = (rows: Row[]) => [plain(title), ...rows.flatMap(blocksOf), link(url, 'Open the console')];
  return jsonPost({
    // This is what a phone shows. Servers that imitate Slack read a bare @channel in it as a mention.
    text: `${escaped(title).replaceAll('@', '@\u200b')}\n${escaped(url)}`,
    blocks: fit(message, render, fits),
    mrkdwn: false,
    link_names: false,
    unfurl_links: false,
    unfurl_media: false,
  });
};

function blocksOf({ title, detail, url }: Row): Block[] {
  const text = [title, detail && `│ ${detail.replaceAll('\n', '\n│ ')}`].filter(Boolean).join('\n');
  return [...(text ? [plain(text)] : []), ...(url ? [link(url, 'Open')] : [])];
}

function fits(blocks: Block[]): boolean {
  const lengths = blocks.map(({ text }) => text.text.length);
  const total = lengths.reduce((sum, length) => sum + length);
  return blocks.length <= MAX_BLOCKS && Math.max(...lengths) <= MAX_BLOCK_CHARS && total <= MAX_TOTAL_CHARS;
}

/** Slack has no escape for its markup, so users' text only ever goes where markup is not read. */
function plain(text: string) {
  return { type: 'section', text: { type: 'plain_text', text: escaped(text), emoji: false } };
}

function link(url: string, label: string) {
  return { type: 'section', text: { type: 'mrkdwn', text: `<${escaped(url)}|${label}>`, verbatim: true } };
}

function escaped(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}
