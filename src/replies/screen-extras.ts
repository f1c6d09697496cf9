import type { Link, Progress, Screen, ScreenImage } from '../runners/terminal/screen/screen.js';
import { shortField } from './fields.js';

// What a program has told its terminal beside the text. Its own words are always quoted as JSON.

const MAX_LISTED_LINKS = 10;
const MAX_LISTED_LINK_CHARS = 2000;
const MAX_LISTED_IMAGES = 20;

export function extrasJson({ alerts, progress, copied, mouse, links, images }: Screen): Record<string, unknown> {
  return {
    ...(alerts?.bells && { bells: alerts.bells }),
    ...(alerts?.notifications.length && {
      notifications: alerts.notifications,
      notification_count: alerts.count - alerts.bells,
    }),
    ...(progress && { progress }),
    ...(copied && { copied: copied.text, ...(copied.truncated && { copied_truncated: true }) }),
    ...(mouse && { mouse }),
    ...(links && { links }),
    ...(images && {
      images: images.slice(-MAX_LISTED_IMAGES).map(({ row, col, rows, cols }) => ({ row, col, rows, cols })),
    }),
  };
}

export function extrasFields({ alerts, progress, copied, mouse, links = [], images }: Screen): string[] {
  return [
    shortField('BELLS', alerts?.bells || null),
    ...(alerts?.notifications ?? []).map((text) => shortField('NOTIFICATION', JSON.stringify(text))),
    shortField('PROGRESS', progress && describeProgress(progress)),
    shortField('COPIED', copied && describeCopied(copied)),
    shortField('MOUSE', mouse),
    ...listLinks(links).map((line) => shortField('LINK', line)),
    shortField('IMAGE', images && describeImages(images)),
  ];
}

export function describeProgress({ state, percent }: Progress): string {
  return [percent !== undefined && `${percent}%`, state !== 'running' && state].filter(Boolean).join(' ');
}

export function describeCopied({ text, truncated }: NonNullable<Screen['copied']>): string {
  return JSON.stringify(text) + (truncated ? ' and more' : '');
}

export function describeImages(images: ScreenImage[]): string {
  const top = Math.min(...images.map(({ row }) => row));
  const bottom = Math.max(...images.map(({ row, rows }) => row + rows - 1));
  return `in ${top === bottom ? `row ${top}` : `rows ${top} to ${bottom}`}, which format=png shows`;
}

export function linkLine({ text, url }: Link): string {
  return `${JSON.stringify(text.trim())} ${JSON.stringify(url)}`;
}

/** A line for each of the first links whose text is not their address already. */
export function listLinks(links: Link[]): string[] {
  const lines = [...new Set(links.filter(({ text, url }) => text.trim() !== url).map(linkLine))];
  const listed: string[] = [];
  for (const line of lines) {
    if (listed.length === MAX_LISTED_LINKS || listed.join('').length > MAX_LISTED_LINK_CHARS)
      return [...listed, `and ${lines.length - listed.length} more, which the screen has with format=json`];
    listed.push(line);
  }
  return listed;
}
