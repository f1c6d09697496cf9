import { z } from 'zod';
import type { Notice } from '../../base/notice.js';
import { LOOK_AHEAD, type MaskText } from '../../output/mask.js';
import { shorten } from './text.js';

export const DETAIL_CHARS = 1000;

/** In the order in which a group lists them. All but the last keep somebody waiting. */
export const EVENTS = ['approval', 'secret', 'network', 'question', 'message'] as const;

export const itemSchema = z.object({
  event: z.enum(EVENTS),
  session: z.string(),
  ticket: z.number().nullable(),
  terminal: z.string().optional(),
  key: z.string(),
  detail: z.string().optional(),
  /** A name had a secret in it, so no link can lead there. */
  masked: z.boolean().optional(),
  at: z.number(),
});

/** A notice as it is stored and sent: masked, and of a bounded size. */
export type Item = z.infer<typeof itemSchema>;

/** What goes out together. `omitted` counts the items for which the outbox had no room. */
export interface Batch {
  items: Item[];
  omitted: number;
}

export function itemOf(notice: Notice, mask: MaskText, withDetail: boolean): Item {
  const [session, terminal] = [mask(notice.session), notice.terminal && mask(notice.terminal)];
  // Masked before it is cut to size, because half a secret is no longer known for one.
  const detail = withDetail && shorten(mask(notice.detail.slice(0, DETAIL_CHARS + LOOK_AHEAD)), DETAIL_CHARS);
  return {
    event: notice.event,
    session,
    ticket: notice.ticket,
    terminal,
    key: mask(notice.key),
    detail: detail || undefined,
    masked: session !== notice.session || terminal !== notice.terminal || undefined,
    at: Date.now(),
  };
}

export function waitsForOwner({ event }: Pick<Item, 'event'>): boolean {
  return event !== 'message';
}
