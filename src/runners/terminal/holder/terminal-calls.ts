import { pace } from '../../../base/pace.js';
import { AFTER_INPUT, awaitScreen } from '../await-screen.js';
import type { GatewayCalls, HolderCalls, TerminalCalls } from '../protocol/calls.js';
import type { ArgsOf, CallContext, Handlers, ResultOf } from '../protocol/channel.js';
import { watch } from '../watch.js';
import type { Hosted } from './hosted.js';
import { point, type, typeSecret } from './send-input.js';

// The gateway reads a message in one step, so a screen with more than this goes in parts.
const PART_CELLS = 20_000;

type Context = CallContext<GatewayCalls>;
type Handler<Call> = (hosted: Hosted, args: ArgsOf<Call>, context: Context) => ResultOf<Call> | Promise<ResultOf<Call>>;

const CALLS: { [Name in keyof TerminalCalls]: Handler<TerminalCalls[Name]> } = {
  async look(hosted, { drain }) {
    await pace();
    if (drain) hosted.live.pty.drain();
    return hosted.status();
  },

  async view(hosted, { scrollback = 0, forPicture, waiting }, { signal, callBack }) {
    const { live } = hosted;
    if (waiting) await live.pty.refresh?.();
    // A caller's pattern is matched by the gateway, so a slow one holds up no terminal.
    const matches = waiting?.until ? (texts: string[]) => callBack('matches', texts) : undefined;
    const matched = waiting && (await awaitScreen(live, { ...waiting, matches }, waiting.byDefault, signal));
    if (live.over) return { matched };
    const status = hosted.status();
    const screen = await live.screenWithScrollback(scrollback, forPicture);
    const step = Math.ceil(PART_CELLS / (screen?.cols ?? 1));
    while (screen && screen.lines.length > step) await callBack('rows', screen.lines.splice(0, step));
    return { status, screen, matched };
  },

  picture({ live }, { replayedBytes }) {
    const replays = live.resizes === 0 && live.outputBytes <= replayedBytes;
    const screen = replays ? undefined : live.emulator.snapshot();
    return { ...live.emulator.size, screen, offset: replays ? 0 : live.outputBytes };
  },

  type: ({ live }, { typing, tellSecret }) => type(live, typing, tellSecret),
  typeSecret: ({ live }, { text, prompt }) => typeSecret(live, text, prompt),
  point: ({ live }, { gesture }) => point(live, gesture),

  resize(hosted, { cols, rows }) {
    const { live } = hosted;
    live.checkOpen();
    live.resize({ cols: cols ?? live.emulator.size.cols, rows: rows ?? live.emulator.size.rows });
    return hosted.status();
  },

  async awaitOutput({ live }, { seconds, offset }, { signal }) {
    const poll = () => {
      const { settled, quietMs } = live.observe();
      return offset === undefined ? settled : live.outputBytes > offset && (settled || quietMs >= AFTER_INPUT.quietMs);
    };
    await watch(live, seconds, poll, signal);
  },

  pause: async ({ live }, { seconds }, { signal }) => void (await watch(live, seconds, () => false, signal)),
  prepare: (hosted, request, { callBack }) => hosted.prepare(request, (ready) => callBack('admit', ready)),
  enter: (hosted, args) => hosted.enter(args),

  async awaitQuestion(hosted, { ticket, filter }, { signal }) {
    await hosted.running(ticket)?.run.untilPrompt(filter, signal);
  },

  async newQuestion(hosted) {
    await pace();
    return hosted.newQuestion();
  },

  stop: (hosted, { ticket, reason, signal }) => hosted.running(ticket)?.run.stop(reason, signal),
  moveOutput: (hosted, { ticket, output }) => hosted.running(ticket)?.output.moveTo(output.path, output.outputStart),

  takeOver({ live }, { take }) {
    live.takenOver = take;
  },

  touch: ({ live }) => live.touch(),
  close: ({ live }, { reason }) => live.close(reason),
};

/** The calls about one terminal, which `find` gives by its id. */
export function terminalCalls(
  find: (id: string) => Hosted | undefined,
): Pick<Handlers<HolderCalls, GatewayCalls>, keyof TerminalCalls> {
  const entries = Object.entries(CALLS).map(([name, handle]) => [
    name,
    async (args: { id: string }, context: Context) => {
      const hosted = find(args.id);
      try {
        return hosted && (await handle(hosted, args as never, context));
      } finally {
        // An answer that the terminal's end has brought about follows the news of that end.
        if (hosted?.live.over) await hosted.gone;
      }
    },
  ]);
  return Object.fromEntries(entries);
}
