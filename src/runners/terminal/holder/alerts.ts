import type { LiveTerminal } from '../live-terminal.js';
import { type Alert, notificationText } from '../screen/reports.js';
import type { Outbox } from './outbox.js';

// A bell this soon after a key is taken for its answer, as to a Tab that completes nothing.
const ANSWER_MS = 1000;
// The pause after a report doubles while alerts keep coming, so a program that never stops costs an event a minute.
const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 60_000;

/** Reports bells and notifications, with all those of a pause as one. `report` gives its event's serial. */
export function reportAlerts(live: LiveTerminal, report: (text: string | undefined) => number, outbox: Outbox): void {
  let due: Alert | undefined;
  let timer: NodeJS.Timeout | undefined;
  let serial = 0;

  const send = () => {
    if (due) serial = report(due.kind === 'notification' ? notificationText(due, live.mask) : undefined);
    due = undefined;
  };
  const step = (pauseMs: number) => {
    timer = undefined;
    if (!due) return;
    // Without a gateway, the outbox would grow for as long as the program rings.
    const held = outbox.isWaiting(serial);
    if (!held) send();
    timer = setTimeout(step, held ? FIRST_PAUSE_MS : pauseMs, held ? pauseMs : Math.min(2 * pauseMs, LONGEST_PAUSE_MS));
  };

  live.emulator.alerts.on((alert) => {
    if (live.over || (alert.kind === 'bell' && (due || answersKey(live)))) return;
    due = alert;
    if (!timer) step(FIRST_PAUSE_MS);
  });
  live.changed.on(() => {
    if (!live.over) return;
    clearTimeout(timer);
    send();
  });
}

/** Enter starts work, whose bell is news however soon it comes. In a full-screen program it is a key like any other. */
function answersKey({ keyboard, emulator }: LiveTerminal): boolean {
  if (keyboard.sent === 0 || performance.now() - keyboard.sentAt > ANSWER_MS) return false;
  return keyboard.enteredAt !== keyboard.sent || emulator.alternate;
}
