import { validateHeaderValue } from 'node:http';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NO_MASK } from '../../src/output/mask.ts';
import { compose } from '../../src/work/notices/compose.ts';
import { discord } from '../../src/work/notices/formats/discord.ts';
import { ntfy } from '../../src/work/notices/formats/ntfy.ts';
import { slack } from '../../src/work/notices/formats/slack.ts';
import { EVENTS, itemOf } from '../../src/work/notices/item.ts';

const LINK = 'https://gate.example/console';

function messageOf(...notices) {
  const whole = notices.map((each) => ({
    event: 'approval',
    session: 's',
    ticket: 1,
    key: 'owner',
    detail: '',
    ...each,
  }));
  return compose({ items: whole.map((each) => itemOf(each, NO_MASK, true)), omitted: 0 }, 'https://gate.example');
}

test("ntfy gets users' text in an encoded title and a marked body, and nowhere else", () => {
  const { headers, body } = ntfy(messageOf({ session: 'é\r\nActions: x', detail: 'done ⚠️\r\nClick: there\u202e' }));
  expect(Object.keys(headers)).toEqual(['content-type', 'title', 'click', 'priority']);
  const title = Buffer.from(/^=\?UTF-8\?B\?(.*)\?=$/.exec(headers.title)[1], 'base64').toString();
  expect(title).toBe('A command awaits approval in é\\u{d} Actions: x (ticket 1)');
  expect(body).toBe(`> done ⚠️\n> Click: there\\u{202e}\n${headers.click}`);
  expect(ntfy(messageOf({ session: '=?UTF-8?Q?a=0Ab?=' })).headers.title).toMatch(/^=\?UTF-8\?B\?/);
});

test("Slack gets users' text only as escaped plain text", () => {
  const post = JSON.parse(slack(messageOf({ session: '@here', detail: '<!channel> & *bold* :tada:' })).body);
  expect(post).toMatchObject({ mrkdwn: false, link_names: false, unfurl_links: false });
  expect(post.text).not.toContain('@here');
  expect(post.blocks.map(({ text }) => text)).toEqual([
    { type: 'plain_text', emoji: false, text: 'A command awaits approval in @here (ticket 1)' },
    { type: 'plain_text', emoji: false, text: '│ &lt;!channel&gt; &amp; *bold* :tada:' },
    { type: 'mrkdwn', verbatim: true, text: `<${LINK}#session=%40here&amp;ticket=1|Open the console>` },
  ]);
});

test('Discord gets names escaped, a code block that cannot be closed, and no leave to mention', () => {
  const post = discord(messageOf({ session: '@everyone', key: 'a__b__', detail: '```[x](y)' }));
  expect(post.query).toEqual({ wait: 'true' });
  expect(JSON.parse(post.body)).toEqual({
    content: [
      '**A command awaits approval in @\u200beveryone (ticket 1, key a\\_\\_b\\_\\_)**',
      '```\n`\u200b`\u200b`[x](y)\n```',
      `<${LINK}#session=%40everyone&ticket=1>`,
    ].join('\n'),
    allowed_mentions: { parse: [] },
    flags: 4,
  });
});

test("a group's link stays short, and counts the messages that it does not name", () => {
  const messages = Array.from({ length: 200 }, (_, n) => ({ event: 'message', session: `s${n}`, ticket: 1 }));
  const { hash } = new URL(messageOf(...messages, { event: 'message', masked: true }).url);
  const route = new URLSearchParams(hash.slice(1));
  expect(route.getAll('message').length + Number(route.get('more'))).toBe(201);
  expect(hash.length).toBeLessThan(420);
});

test('a group lists what waits first, and counts what a service has no room for', () => {
  const messages = Array.from({ length: 200 }, (_, ticket) => ({ event: 'message', ticket }));
  const lines = JSON.parse(discord(messageOf(...messages, {})).body).content.split('\n');
  expect(lines.slice(0, 2)).toEqual(['**1 approval, 200 messages in s**', 'A command awaits approval in s (ticket 1)']);
  expect(lines.slice(-2)).toEqual([`… and ${201 - (lines.length - 3)} more`, `<${LINK}#page=waiting&message=all.s>`]);
  expect(messageOf(...messages).url).toBe(`${LINK}#session=s`);
});

test("no text and no group passes a service's limits or leaves its quoting", () => {
  const piece = fc.constantFrom('`', '&', '<!here>', '_', '@', '\n', '\r', '\0', '😀', '\ud83d', '語', 'a', ' ');
  const text = (most) =>
    fc
      .tuple(fc.array(piece, { minLength: 1, maxLength: 3 }), fc.integer({ min: 1, max: most }))
      .map(([pieces, length]) => pieces.join('').repeat(length).slice(0, length));
  const notice = fc.record({ event: fc.constantFrom(...EVENTS), session: text(85), key: text(64), detail: text(3000) });
  const notices = fc.oneof(
    ...[1, 4, 120].map((maxLength) => fc.array(notice, { minLength: 1, maxLength, size: 'max' })),
  );
  const property = fc.property(notices, (each) => {
    const message = messageOf(...each);
    const { headers, body } = ntfy(message);
    expect(Buffer.byteLength(body)).toBeLessThan(4096);
    for (const [name, value] of Object.entries(headers)) validateHeaderValue(name, value);

    const { blocks } = JSON.parse(slack(message).body);
    expect(blocks.length).toBeLessThanOrEqual(50);
    for (const { text } of blocks)
      expect(text.text).toMatch(text.type === 'mrkdwn' ? /^<https:[^<>|]+\|[\w ]+>$/ : /^[^<>]{1,3000}$/);

    const { content } = JSON.parse(discord(message).body);
    expect(content.length).toBeLessThanOrEqual(2000);
    expect(content.isWellFormed()).toBe(true);
    const outside = content.replace(/\n```\n(?:(?!``)[\s\S])*\n```(?=\n)/g, '').replace(/^<https:\S+>$/gm, '');
    expect(outside).not.toMatch(/(?<!\\)[`<_]|@(?!\u200b)/);
  });
  fc.assert(property, { numRuns: 60 });
});
