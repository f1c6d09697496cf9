import type { Ticket } from '../store/tickets/ticket.js';
import { statusOf } from '../store/tickets/ticket.js';
import { disown, oneLine } from './fields.js';
import type { Brief, Text } from './reply.js';
import { mapText, TextStream } from './reply.js';

// The text form of /v2: a status line, then the gateway's own lines, then the payload.

const FIELDS = ['cwd', 'changed', 'title', 'cursor', 'highlighted', 'terminal', 'note', 'next'] as const;
/** Says that all after it is the payload. It is sent only where that is not plain to see. */
const PAYLOAD_MARK = 'output:';
/** Starts a separate stderr. Each of its lines has a bar before it, so that none can end it. */
const STDERR_MARK = 'stderr:';
const GATEWAY_LINE = `^[ \\t]{0,40}(?:(?:${FIELDS.join('|')}|output|stderr|OWNER_MESSAGE):|#\\d+ [a-z]|error [a-z_]+:)`;
const HAS_GATEWAY_LINE = new RegExp(GATEWAY_LINE, 'm');
const EACH_GATEWAY_LINE = new RegExp(GATEWAY_LINE, 'gm');
// mcp-server-fetch takes a reply for a web page, and strips it, if `<html` is within this many characters of its start.
const SNIFFED_CHARS = 100;

/** `messages` are the owner's. With `sniffed`, the reader may be a fetch tool. */
export function briefText(brief: Brief, messages: string[], sniffed: boolean): Text[] | AsyncIterable<Text> {
  const { status, stderr = '', payload = '', items } = brief;
  const fields = FIELDS.flatMap((name) =>
    [brief[name] ?? []].flat().flatMap((text) => (text ? `${name}: ${text}` : [])),
  );
  const lines = [status, ...messages.map((text) => `OWNER_MESSAGE: ${text}`), ...fields].map(oneLine);
  const head = `${lines.join('\n')}\n`.replace(/<(?=html)/g, (sign, at) =>
    sniffed && at < SNIFFED_CHARS ? '\\u003c' : sign,
  );
  if (items) return withItems(head, items, sniffed);
  const padded = sniffed && (head + startOf(stderr) + startOf(payload)).slice(0, SNIFFED_CHARS).includes('<html');
  const markLine = (mark: string) => `${mark.padEnd(padded ? SNIFFED_CHARS - head.length : 0)}\n`;
  if (stderr !== '') {
    const rest = payload === '' ? [] : [`${PAYLOAD_MARK}\n`, mapText(payload, disown)];
    return [head + markLine(STDERR_MARK), barred(mapText(stderr, disown)), ...rest];
  }
  const marked = payload instanceof TextStream || padded || HAS_GATEWAY_LINE.test(payload);
  return [head + (marked ? markLine(PAYLOAD_MARK) : ''), mapText(payload, disown)];
}

/** Nothing is known of a stream before it is sent. */
function startOf(text: Text): string {
  return text instanceof TextStream ? '<html' : text.slice(0, SNIFFED_CHARS);
}

/** Puts a bar before each line, and ends the last. */
function barred(text: Text): Text {
  let atLineStart = true;
  const bar = (part: string) => {
    if (part === '') return part;
    const start = atLineStart ? '| ' : '';
    atLineStart = part.endsWith('\n');
    return start + part.replace(/\n(?!$)|[\r\u2028\u2029]/g, '$&| ');
  };
  const end = () => (atLineStart ? '' : '\n');
  async function* all({ parts }: TextStream) {
    for await (const part of parts) yield bar(part);
    yield end();
  }
  return typeof text === 'string' ? bar(text) + end() : new TextStream(all(text));
}

/** Each item has a status line of its own, so a line of its output that looks like one is quoted. */
async function* withItems(head: string, items: NonNullable<Brief['items']>, sniffed: boolean): AsyncGenerator<Text> {
  yield head;
  let sent = head.length;
  for await (const { payload = '', ...item } of items) {
    const quoted = mapText(payload, (text) => text.replace(EACH_GATEWAY_LINE, '> $&'));
    let last = '';
    for (const part of briefText({ ...item, payload: quoted }, [], sniffed && sent < SNIFFED_CHARS) as Text[]) {
      yield part;
      if (typeof part === 'string') sent += part.length;
      last = typeof part === 'string' ? part || last : '';
    }
    if (!last.endsWith('\n')) yield '\n';
  }
}

/** One line for an item of a list: its name, and then the values that say something. */
export function briefLine(name: string, values: Record<string, unknown>): string {
  const pairs = Object.entries(values).flatMap(([key, value]) => {
    const text = value === null || value === undefined || value === false ? '' : String(value);
    return text ? `${key}=${/[\s"]/.test(text) ? JSON.stringify(text) : text}` : [];
  });
  return oneLine([name, ...pairs].join(' '));
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

/** A payload of whole lines. */
export function asLines(lines: string[]): string {
  return lines.map((line) => `${line}\n`).join('');
}

export function statusLine(ticket: Pick<Ticket, 'number' | 'outcome' | 'startedAt' | 'toOwner'>): string {
  const { number, outcome, startedAt } = ticket;
  if (outcome.status === 'running')
    return `#${number} running ${Math.max(0, Math.round((Date.now() - startedAt) / 1000))}s`;
  if (outcome.status !== 'done' || outcome.exitCode === null) return `#${number} ${statusOf(ticket)}`;
  return `#${number} exit ${outcome.exitCode}${outcome.signal ? ` ${outcome.signal}` : ''}`;
}
