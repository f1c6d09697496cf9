import { z } from 'zod';
import { titleOf } from '../../work/notices/compose.js';
import type { Delivery } from '../../work/notices/delivery.js';
import { defineChange, defineQuery, noTarget, type Operation } from '../operation.js';
import type { NoticesView, ReceiverView, TestResult } from './notice-views.js';
import { plainReply } from './plain-reply.js';

const SHOWN_TITLES = 20;

const notices = defineQuery({
  name: 'notices',
  summary: 'Shows how notices are set up, which are pending, and what has failed.',
  uses: ['notices', 'baseUrl'],
  right: 'owner',
  parameters: z.object({}),
  target: noTarget,
  reply: async (_input, { notices, settings, baseUrl }) =>
    plainReply({
      receivers: notices.deliveries.map(viewOf),
      format: settings.NOTIFY_FORMAT,
      detail: settings.NOTIFY_DETAIL,
      url: baseUrl(),
    } satisfies NoticesView),
});

const noticeTest = defineChange({
  name: 'notice_test',
  summary: 'Sends a test notice to each receiver.',
  right: 'owner',
  effect: 'manage',
  uses: ['notices'],
  parameters: z.object({}),
  target: noTarget,
  identity: () => [],

  async act(_input, { notices, signal }) {
    const results = notices.deliveries.map(
      async (delivery): Promise<TestResult> => ({
        name: delivery.receiver,
        problem: (await delivery.test(signal))?.reason ?? null,
      }),
    );
    return { results: await Promise.all(results) };
  },

  reply: async (_input, _context, receipt) => plainReply(receipt),
});

export const NOTICE_OPERATIONS: readonly Operation[] = [notices, noticeTest];

function viewOf({ receiver, outbox, nextAt }: Delivery): ReceiverView {
  const { pending, omitted, failures, failing, delivered_at } = outbox.record;
  const titles = pending.slice(-SHOWN_TITLES).map(titleOf).reverse();
  return {
    name: receiver,
    failing,
    delivered_at,
    next_at: nextAt,
    pending: pending.length + omitted,
    titles,
    failures,
  };
}
