import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { StartupError } from '../base/errors.js';
import { REFUSED, type TerminalEvent } from '../operations/console/views.js';
import { visible } from '../output/invisible.js';
import { runningGateway } from './running-gateway.js';

const DETACH = 0x1d;
const ALSO_DETACH_READ_ONLY = [0x03, 0x71];
/** Takes back what a program may have set: the other screen, mouse and focus reports, key modes, colours, the cursor. */
const RESTORE = '\x1b7\x1b[?1049;1000;1002;1003;1004;1006;2004;1l\x1b>\x1b[r\x1b8\x1b[0m\x1b[?25;7h';
const CLEAR = `${RESTORE}\x1b[H\x1b[2J`;
const HINT_MS = 600;
const WARNING_MS = 2500;
const RETRY_MS = 500;

export async function attach(session: string, terminal: string, readOnly: boolean): Promise<void> {
  const open = async () => {
    const { address, key } = await runningGateway();
    return new WebSocket(`${address}/console/socket/terminal?${new URLSearchParams({ session, terminal })}`, {
      headers: { authorization: `Bearer ${Buffer.from(key).toString('latin1')}` },
    });
  };
  const { shown, words, code } = await relay(await open(), open, readOnly);
  if (shown) process.stdout.write(`${RESTORE}\n`);
  if (code === undefined || code === 1000) console.error(`[${words ?? 'Detached. The terminal goes on'}.]`);
  else throw new StartupError(code === REFUSED && words ? words : 'The connection to the gateway was lost.');
}

/** Resolves when the user detaches, without a code, or when the gateway ends the socket on purpose. */
function relay(
  first: WebSocket,
  open: () => Promise<WebSocket>,
  readOnly: boolean,
): Promise<{ shown: boolean; words: string | undefined; code?: number }> {
  const { stdin, stdout } = process;
  let socket = first;
  let [shown, finished, down] = [false, false, false];
  let drawing = Promise.resolve();
  let words: string | undefined;
  return new Promise((resolve) => {
    const finish = (code?: number) => {
      finished = true;
      if (stdin.isTTY) stdin.setRawMode(false);
      stdin.destroy();
      socket.removeAllListeners('message').terminate();
      resolve(code === undefined ? { shown, words: undefined } : { shown, words, code });
    };
    const onKeys = (keys: Buffer) => {
      const end = keys.findIndex((byte) => byte === DETACH || (readOnly && ALSO_DETACH_READ_ONLY.includes(byte)));
      const typed = readOnly ? keys.subarray(0, 0) : end < 0 ? keys : keys.subarray(0, end);
      // Keys are dropped while the gateway is away, since late ones could reach another program.
      if (typed.length > 0 && !down) socket.send(typed, () => end >= 0 && finish());
      else if (end >= 0) finish();
    };
    const onEvent = async (event: TerminalEvent) => {
      if (event.type !== 'reset') {
        words = visible(event.message).replace(/\.$/, '');
        if (event.type === 'error' && shown) stdout.write(`\r\n[${words}.]\r\n`);
        return;
      }
      down = false;
      if (shown) return void stdout.write(CLEAR);
      shown = true;
      if (stdin.isTTY) stdin.setRawMode(true);
      stdin.on('data', onKeys);
      const small = stdout.isTTY && (stdout.columns < event.cols || stdout.rows < event.rows);
      const warning = small
        ? ` This window is smaller than the terminal's ${event.cols}x${event.rows}, and will garble it.`
        : '';
      stdout.write(`[Ctrl+] detaches.${warning}]\r\n`);
      // The screen needs every row, so that line is shown for a moment before it.
      await sleep(small ? WARNING_MS : HINT_MS);
      if (!finished) stdout.write(CLEAR);
    };
    const reconnect = async (): Promise<void> => {
      if (!down)
        stdout.write('\r\n[Reconnecting to the gateway. Keys are not sent meanwhile, and Ctrl+] detaches.]\r\n');
      down = true;
      await sleep(RETRY_MS);
      const next = finished ? undefined : await open().catch(() => undefined);
      if (finished) next?.on('error', () => {}).terminate();
      else if (next) follow(next);
      else void reconnect();
    };
    const follow = (current: WebSocket) => {
      socket = current;
      current.on('message', (data: Buffer, binary) => {
        drawing = drawing.then(async () => {
          if (finished) return;
          if (binary) stdout.write(data, () => current.send(JSON.stringify({ drawn: data.length }), () => {}));
          else await onEvent(JSON.parse(String(data)));
        });
      });
      const onClose = (code: number) =>
        shown && !finished && code !== 1000 && code !== REFUSED ? reconnect() : finish(code);
      current.on('error', () => {}).once('close', (code) => drawing.then(() => onClose(code)));
    };
    follow(first);
    for (const signal of ['SIGTERM', 'SIGHUP', 'SIGINT']) process.once(signal, () => finish());
  });
}
