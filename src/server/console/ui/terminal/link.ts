import type { TerminalEvent } from '../../../../operations/console/views.js';
import { MAX_INPUT_BYTES } from '../../../../runners/terminal/limits.js';
import { connect } from '../socket.js';
import type { Screen } from './screen.js';

// An Enter this soon after a password's own is a double press or a held key, and would answer the next question unread.
const SECOND_ENTER_MS = 1000;
const RECONNECTING = 'Reconnecting. Keys are not sent meanwhile.';

export interface LinkEvents {
  /** Empty once there is none. */
  onProblem(text: string): void;
  onControl(held: boolean): void;
}

/** Joins a screen to a live terminal: output one way, keys the other. */
export class TerminalLink {
  readonly #connection;
  #up = false;
  #control = false;
  #enteredAt = 0;

  constructor(
    readonly screen: Screen,
    target: { session: string; terminal: string },
    private readonly events: LinkEvents,
  ) {
    const { terminal: xterm } = screen;
    this.#connection = connect<TerminalEvent>(`terminal?${new URLSearchParams(target)}`, {
      onOpen: () => {
        this.#up = true;
        this.clearProblem();
      },
      onDown: (refused) => {
        this.#up = false;
        if (!refused) events.onProblem(RECONNECTING);
      },
      onEvent: (event) =>
        event.type === 'reset' ? screen.reset(event.cols, event.rows) : events.onProblem(event.message),
      onBytes: (bytes) => xterm.write(bytes, () => this.#connection.send({ drawn: bytes.length })),
    });
    xterm.onData((text) => this.type(text));
    xterm.onBinary((text) => this.#connection.send(Uint8Array.from(text, (character) => character.charCodeAt(0))));
  }

  type(text: string): void {
    if (text === '\r' && this.#isSecondEnter()) return;
    // What starts with Escape may be the screen's own answer to a query, which nobody typed.
    if (!text.startsWith('\x1b')) {
      this.#enteredAt = 0;
      this.clearProblem();
      this.screen.follow();
    }
    const bytes = new TextEncoder().encode(this.#withControl(text));
    // It is not sent in parts, since the failure of one would leave the program with a text that has a hole.
    if (bytes.length > MAX_INPUT_BYTES) this.events.onProblem('That paste is over 1 MB, so none of it was sent.');
    else this.#connection.send(bytes);
  }

  /** `end` is the last letter of its sequence. */
  pressArrow(end: string): void {
    const start = this.#control ? '[1;5' : this.screen.terminal.modes.applicationCursorKeysMode ? 'O' : '[';
    this.holdControl(false);
    this.screen.follow();
    this.type(`\x1b${start}${end}`);
  }

  /** For the next key only. */
  holdControl(held: boolean): void {
    this.#control = held;
    this.events.onControl(held);
  }

  sendSecret(secret: string, prompt: string): void {
    if (secret === '' && this.#isSecondEnter()) return;
    this.#enteredAt = Date.now();
    this.clearProblem();
    this.#connection.send({ secret, prompt });
  }

  /** A problem with the connection stays until that is back. */
  clearProblem(): void {
    if (this.#up) this.events.onProblem('');
  }

  close(): void {
    this.#connection.close();
  }

  #isSecondEnter(): boolean {
    if (Math.abs(Date.now() - this.#enteredAt) >= SECOND_ENTER_MS) return false;
    this.#enteredAt = Date.now();
    return true;
  }

  #withControl(text: string): string {
    if (!this.#control || text.length !== 1) return text;
    this.holdControl(false);
    return /[ @-_a-z]/.test(text) ? String.fromCharCode(text.charCodeAt(0) & 0x1f) : text;
  }
}
