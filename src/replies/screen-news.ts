import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { parseJson, readText, replaceFile } from '../base/files.js';
import type { Link, Screen } from '../runners/terminal/screen/screen.js';
import type { Terminal } from '../runners/terminal/terminals.js';
import type { ReplyContext } from './reply-context.js';
import { describeCopied, describeImages, describeProgress, linkLine, listLinks } from './screen-extras.js';

const KEPT_LINKS = 400;

const toldSchema = z.lazy(() =>
  z.object({
    bells: z.int(),
    notifications: z.int(),
    copies: z.int(),
    lastImage: z.number(),
    progress: z.string().optional(),
    mouse: z.string().optional(),
    /** Digests, the latest last. */
    links: z.array(z.string()),
  }),
);

type Told = z.infer<typeof toldSchema>;

const NOTHING: Told = {
  bells: 0,
  notifications: 0,
  copies: 0,
  lastImage: 0,
  progress: undefined,
  mouse: undefined,
  links: [],
};

/** For /v2: a line for each thing beside the screen's text that this caller has not been told. */
export function screenNews({ caller }: ReplyContext, { folder, live }: Terminal, screen: Screen): string[] {
  // In the terminal's folder, so that a restart of the gateway does not make old news new.
  const path = join(folder.path, `told.${caller.key?.id ?? 'owner'}.json`);
  const before = readTold(path);
  const now = afterTelling(before, screen);
  if (JSON.stringify(now) !== JSON.stringify(before)) keepTold(path, now);

  const { alerts, copied, links = [], images = [] } = screen;
  const bells = now.bells - before.bells;
  const newImages = images.filter(({ id }) => id > before.lastImage);
  const knownLinks = new Set(before.links);
  const open = live && !live.over;
  return [
    bells > 0 && (bells === 1 ? 'bell' : `${bells} bells`),
    ...notificationLines(alerts?.notifications ?? [], now.notifications - before.notifications),
    now.progress !== before.progress && `progress ${now.progress ?? 'ended'}`,
    copied && now.copies > before.copies && `copied ${describeCopied(copied)}`,
    open && now.mouse !== before.mouse && `mouse ${now.mouse ? `on (${now.mouse})` : 'off'}`,
    ...listLinks(links.filter((link) => !knownLinks.has(digestOf(link)))).map((line) => `link ${line}`),
    newImages.length > 0 && `image ${describeImages(newImages)}`,
  ].flatMap((line) => line || []);
}

function readTold(path: string): Told {
  return (existsSync(path) && toldSchema.safeParse(parseJson(readText(path))).data) || NOTHING;
}

function keepTold(path: string, told: Told): void {
  try {
    replaceFile(path, JSON.stringify(told));
  } catch {
    // On a full disk, the caller is only told again.
  }
}

/** No count falls, since a screen that was rebuilt from disk may have counted from a later start. */
function afterTelling(before: Told, { alerts, copied, progress, mouse, links = [], images = [] }: Screen): Told {
  const shown = new Set(links.map(digestOf));
  return {
    bells: Math.max(before.bells, alerts?.bells ?? 0),
    notifications: Math.max(before.notifications, alerts ? alerts.count - alerts.bells : 0),
    copies: Math.max(before.copies, copied?.count ?? 0),
    lastImage: Math.max(before.lastImage, ...images.map(({ id }) => id)),
    progress: progress && describeProgress(progress),
    mouse,
    links: [...before.links.filter((digest) => !shown.has(digest)), ...shown].slice(-KEPT_LINKS),
  };
}

function notificationLines(latest: string[], count: number): string[] {
  if (count === 0) return [];
  const lines = [...new Set(latest.slice(-count))].map((text) => `notification ${JSON.stringify(text)}`);
  return count > latest.length ? [`${count} notifications, which end with these`, ...lines] : lines;
}

function digestOf(link: Link): string {
  return createHash('sha256').update(linkLine(link)).digest().toString('base64', 0, 9);
}
