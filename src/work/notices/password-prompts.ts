import type { Logger } from 'pino';
import type { Notice } from '../../base/notice.js';
import type { HeldTerminal } from '../../runners/terminal/client/held-terminal.js';
import { rowText } from '../../runners/terminal/screen/screen.js';
import type { Terminals } from '../../runners/terminal/terminals.js';

// The kernel does not say when a program starts to wait for a password, so terminals are polled.
const POLL_MS = 500;

/** Calls `tell` once for each prompt for a password. Gives the function that stops it. */
export function watchPasswordPrompts(terminals: Terminals, tell: (notice: Notice) => void, logger: Logger): () => void {
  /** For each terminal whose prompt has been told of, where in its input the last Enter was by then. */
  const told = new WeakMap<HeldTerminal, number>();
  let stopped = false;

  async function look(live: HeldTerminal): Promise<void> {
    const status = await live.look();
    if (!status) return;
    const { state, settled, enteredAt, echo } = status;
    if (state === 'waiting_for_secret') {
      // Half a password, a resize or other output leaves it the same prompt. After Enter it is a new one.
      if (!settled || told.get(live) === enteredAt) return;
      told.set(live, enteredAt);
      const notice = await noticeOf(terminals, live);
      if (!stopped) tell(notice);
    } else if (told.has(live) && (state === 'waiting_for_input' || echo)) told.delete(live);
  }

  const timer = setTimeout(async () => {
    for (const live of terminals.live) {
      try {
        if (!stopped && !live.over) await look(live);
      } catch (err) {
        if (!stopped) logger.error({ err }, 'a terminal could not be polled');
      }
    }
    if (!stopped) timer.refresh();
  }, POLL_MS).unref();

  return () => {
    stopped = true;
    clearTimeout(timer);
  };
}

async function noticeOf(terminals: Terminals, live: HeldTerminal): Promise<Notice> {
  const { folder, run } = live;
  // The screen is masked as a whole, which also hides a secret that is wrapped over two rows.
  const { lines, cursor } = await terminals.screenOf({ folder, live });
  const prompt = lines[cursor.row - 1];
  return {
    event: 'secret',
    session: folder.session.name,
    ticket: run?.over === false ? run.number : null,
    terminal: folder.name,
    key: folder.record.key ?? 'owner',
    detail: prompt ? rowText(prompt).trim() : '',
  };
}
