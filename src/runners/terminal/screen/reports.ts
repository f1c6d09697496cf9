import type { Terminal } from '@xterm/headless';
import { Emitter } from '../../../base/emitter.js';
import { LOOK_BACK, type MaskText } from '../../../output/mask.js';
import { onPayload } from './payloads.js';
import type { Progress, Screen } from './screen.js';

const KEPT_NOTIFICATIONS = 5;
const MAX_NOTIFICATION_CHARS = 500;
const MAX_COPIED_CHARS = 2000;
// What follows the part that is shown may tell that it ends in a secret.
const MAX_TEXT_BYTES = 4 * MAX_COPIED_CHARS + LOOK_BACK;
const PROGRESS_STATES = [undefined, 'running', 'error', 'indeterminate', 'paused'] as const;
// ConEmu has twelve commands under OSC 9, of which progress is the fourth. None of them is a notification.
const CONEMU_COMMAND = /^(?:(?:[1-9]|1[0-2]);|(?:5|10|12)$)/;

/** A call for attention. `count` is how many of both kinds the terminal has had, with this one. */
export type Alert = { kind: 'bell'; count: number } | Notification;

interface Notification {
  kind: 'notification';
  count: number;
  /** As the program sent it, so neither masked nor short. `notificationText` gives what may be shown. */
  raw: string;
  /** It starts with a title and a semicolon. */
  titled: boolean;
}

export function notificationText({ raw, titled }: Notification, mask: MaskText): string {
  const text = mask(raw).slice(0, MAX_NOTIFICATION_CHARS);
  const [title, ...body] = text.split(';');
  return titled ? [title, body.join(';')].filter(Boolean).join(': ') : text;
}

/** What a program tells its terminal beside the screen: bells, notifications, progress and copied text. */
export class Reports {
  readonly alerts = new Emitter<[Alert]>();
  #count = 0;
  #bells = 0;
  #notifications: Notification[] = [];
  /** The count at the last bell, and at the last `announce`. */
  #lastBell = 0;
  #announced = 0;
  #progress: Progress | undefined;
  #copied: { count: number; raw: string } | undefined;

  constructor(terminal: Terminal) {
    terminal.onBell(() => {
      this.#bells++;
      this.#lastBell = ++this.#count;
    });
    onPayload(terminal, 9, MAX_TEXT_BYTES, (payload) => {
      const text = payload.toString();
      if (text.startsWith('4;')) this.#setProgress(text);
      else if (!CONEMU_COMMAND.test(text)) this.#notify(text, false);
    });
    onPayload(terminal, 777, MAX_TEXT_BYTES, (payload) => {
      const text = payload.toString();
      if (text.startsWith('notify;')) this.#notify(text.slice('notify;'.length), true);
    });
    onPayload(terminal, 52, Math.ceil((MAX_TEXT_BYTES * 4) / 3), (payload) => {
      // A query has `?` in place of the base64, and gets no answer: a program must not read what another has copied.
      const encoded = /^[cpqs0-7]*;([A-Za-z\d+/]+)={0,2}$/.exec(payload.toString())?.[1];
      if (encoded)
        this.#copied = { count: (this.#copied?.count ?? 0) + 1, raw: Buffer.from(encoded, 'base64').toString() };
    });
    terminal.parser.registerEscHandler({ final: 'c' }, () => {
      this.#progress = undefined;
      return false;
    });
  }

  /** Emits the last bell and the last notification since the last call, so that a million of them are two events. */
  announce(): void {
    const since = this.#announced;
    if (since === this.#count) return;
    this.#announced = this.#count;
    const latest: Alert[] = [{ kind: 'bell', count: this.#lastBell }, ...this.#notifications.slice(-1)];
    for (const alert of latest.sort((a, b) => a.count - b.count)) if (alert.count > since) this.alerts.emit(alert);
  }

  read(mask: MaskText): Pick<Screen, 'alerts' | 'progress' | 'copied'> {
    const notifications = this.#notifications.map((each) => notificationText(each, mask));
    const copied = this.#copied;
    return {
      ...(this.#count > 0 && { alerts: { count: this.#count, bells: this.#bells, notifications } }),
      ...(this.#progress && { progress: this.#progress }),
      ...(copied && {
        copied: {
          count: copied.count,
          text: mask(copied.raw).slice(0, MAX_COPIED_CHARS),
          truncated: copied.raw.length > MAX_COPIED_CHARS,
        },
      }),
    };
  }

  /** Output that sets the progress again. */
  serialize(): string {
    const progress = this.#progress;
    return progress ? `\x1b]9;4;${PROGRESS_STATES.indexOf(progress.state)};${progress.percent ?? ''}\x07` : '';
  }

  #notify(raw: string, titled: boolean): void {
    if (!raw) return;
    this.#notifications.push({ kind: 'notification', count: ++this.#count, raw, titled });
    if (this.#notifications.length > KEPT_NOTIFICATIONS) this.#notifications.shift();
  }

  #setProgress(text: string): void {
    const [, code, value] = /^4;([0-4])(?:;(\d*))?;?$/.exec(text) ?? [];
    if (!code) return;
    const state = PROGRESS_STATES[Number(code)];
    // An error or a pause that names no value stays where the work had got to.
    const percent = value ? Math.min(100, Number(value)) : state === 'running' ? 0 : this.#progress?.percent;
    this.#progress = state && { state, ...(state !== 'indeterminate' && percent !== undefined && { percent }) };
  }
}
