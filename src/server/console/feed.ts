import { approvals, approvalViews } from '../../operations/console/approvals.js';
import { keyViews } from '../../operations/console/keys.js';
import { noticesView } from '../../operations/console/notices.js';
import { overview, sessionViews } from '../../operations/console/overview.js';
import type { FeedEvent, SessionView } from '../../operations/console/views.js';
import { listAllowances } from '../../work/approvals/allowances.js';
import type { Channel } from './channel.js';
import { pump } from './pump.js';
import { SessionWatch } from './session-watch.js';

const REST_MS = 100;
// Nothing reports that a program has begun to wait, that a folder was copied in, or that the command line made a key.
const POLL_MS = 500;

/** Sends the sessions and approvals, then whatever changes in them, and the tickets of the session that the page shows. */
export async function serveFeed(channel: Channel): Promise<void> {
  const { context } = channel;
  const { sessions } = context;
  const isOwner = context.caller.kind === 'owner';
  const dirty = new Set<string>();
  /** What the page has, as it was sent. */
  const sent = new Map<string, { text: string; hasTerminals: boolean }>();
  let names = new Set(sessions.names());
  let sentApprovals: string | undefined;
  /** By type, the last of the events that are sent only when they differ. */
  const latest = new Map<string, string>();
  let accessDue = true;
  let watch: SessionWatch | undefined;

  const remember = (view: SessionView) => {
    const text = JSON.stringify(view);
    const changed = sent.get(view.name)?.text !== text;
    sent.set(view.name, { text, hasTerminals: view.terminals.length > 0 });
    return changed;
  };
  const sendIfChanged = async (event: FeedEvent) => {
    const text = JSON.stringify(event);
    if (latest.get(event.type) !== text) await channel.send(event);
    latest.set(event.type, text);
  };
  const begin = async () => {
    const all = (await channel.ask<{ sessions: SessionView[] }>(overview, {})).sessions;
    if (isOwner) await channel.ask(approvals, {});
    await channel.send({ type: 'sessions', whole: true, sessions: all.filter(remember), removed: [] });
  };
  const begun = channel.attempt(begin, true);
  const update = pump(channel, REST_MS, async () => {
    await begun;
    const polled = [...dirty];
    dirty.clear();
    const views = await sessionViews(context, polled);
    const present = new Set(views.map(({ name }) => name));
    const removed = polled.filter((name) => !present.has(name) && sent.delete(name));
    const changed = views.filter(remember);
    if (changed.length + removed.length > 0)
      await channel.send({ type: 'sessions', whole: false, sessions: changed, removed });
    const waiting = isOwner ? approvalViews(context) : [];
    const ids = waiting.map(({ id }) => id).join();
    if (ids !== sentApprovals) await channel.send({ type: 'approvals', approvals: waiting });
    sentApprovals = ids;
    if (!isOwner) return;
    await sendIfChanged({ type: 'notices', notices: noticesView(context) });
    if (accessDue) {
      accessDue = false;
      const allowances = listAllowances(context.data.allowances, context.keys);
      await sendIfChanged({ type: 'access', keys: keyViews(context), allowances });
    }
  });

  channel.onClose(
    sessions.changed.on((name, ticket) => {
      dirty.add(name);
      update();
      if (name === watch?.name) watch.changed(ticket);
    }),
  );
  const timer = setInterval(() => {
    void channel.attempt(async () => {
      const now = new Set(sessions.names());
      for (const name of [...names, ...now])
        if (names.has(name) !== now.has(name) || sent.get(name)?.hasTerminals) dirty.add(name);
      names = now;
      accessDue = true;
      update();
      watch?.changed();
    }, true);
  }, POLL_MS);
  channel.onMessage((message) => {
    watch?.close();
    watch =
      !Buffer.isBuffer(message) && typeof message.watch === 'string'
        ? new SessionWatch(channel, message.watch)
        : undefined;
  });
  channel.onClose(() => {
    clearInterval(timer);
    watch?.close();
  });
  update();
}
