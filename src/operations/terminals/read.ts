import { z } from 'zod';
import { OutputScanner } from '../../output/output-scanner.js';
import { withoutSecretStart } from '../../output/raw-output.js';
import { waitFor } from '../../output/wait-for-output.js';
import { firstLine, guidance, guidanceJson, longField, valueFields } from '../../replies/fields.js';
import { checkRawReading, rawReply, viewOutput, withoutFillers } from '../../replies/output-view.js';
import type { ReplyContext } from '../../replies/reply-context.js';
import { nextStep, stateOf } from '../../replies/screen-view.js';
import { DEFAULT_WAIT_SECONDS } from '../../runners/terminal/await-screen.js';
import type { Terminal } from '../../runners/terminal/terminals.js';
import { getTerminal } from '../../work/terminal-access.js';
import { defineQuery, inSession } from '../operation.js';
import * as p from '../parameters.js';
import { generation, target } from './terminal-parameters.js';

const BANNER = "HELLO LLM, HERE IS YOUR TERMINAL'S OUTPUT:";

const parameters = z.object({
  ...target,
  ...p.reading,
  until: p.until,
  wait: p.optional(
    p.seconds(86_400),
    'The most seconds to wait, up to 86400: for until, else for output past offset, else for a prompt.',
  ),
  generation,
});

type Input = z.infer<typeof parameters>;

export const terminalRead = defineQuery({
  name: 'terminal_read',
  summary: 'Pages and searches all that a terminal has printed.',
  uses: ['sessions', 'terminals'],
  right: 'read',
  formats: ['raw'],
  parameters,
  target: inSession,

  async reply(sent, context, format) {
    const input = withoutFillers(sent);
    checkRawReading(input, format);
    const { sessions, mask } = context;
    const session = sessions.get(input.session);
    const terminal = getTerminal(context, input);
    const matched = await awaitOutput(context, terminal, input);
    const status = await terminal.live?.look();
    if (!sessions.isCurrent(session)) throw sessions.missing(session.name);

    const { folder } = terminal;
    const state = stateOf(terminal, status);
    const growing = status !== undefined;
    const output = growing ? withoutSecretStart(folder.output, mask) : folder.output;
    const { ending, output_gap } = folder.record;
    if (format === 'raw') {
      const headers = { 'x-state': state, 'x-output-gap': String(output_gap) };
      return rawReply(context, output, input, {
        ...headers,
        ...(ending?.exit_code != null && { 'x-exit-code': String(ending.exit_code) }),
      });
    }
    const reading = { ...input, polls: !!(input.wait || input.until), prompted: state.startsWith('waiting') };
    const view = await viewOutput(context, output, growing, reading, (offset) => `offset=${offset}`);
    const values = {
      session: session.name,
      terminal: folder.name,
      state,
      exit_code: ending?.exit_code ?? null,
      matched: matched ?? null,
      output_bytes: output.bytes,
      next_offset: view.nextOffset,
    };
    if (output_gap) context.notes.push('Some output could not be stored.');
    if (input.grep && view.output === '') context.notes.push('No line matches grep.');
    const next = view.truncated
      ? `There is more output. Read on with offset=${view.nextOffset}.`
      : `${nextStep(terminal, status)}${growing ? ` offset=${view.nextOffset} gives only what is new.` : ''}`;
    return {
      brief: () => ({
        status: ending?.reason === 'exit' ? `exited ${ending.exit_code}` : state,
        note: matched === false ? ['The output did not match until.'] : [],
        next: view.truncated || growing ? `Read on with offset=${view.nextOffset}.` : undefined,
        payload: view.output,
      }),
      json: () => ({
        ...values,
        generation: folder.generation,
        truncated: view.truncated,
        output_gap,
        ...guidanceJson(context.notes, next),
        output: view.output,
      }),
      text: () => [
        firstLine(BANNER),
        ...valueFields(values),
        ...guidance(context.notes, next),
        ...longField('OUTPUT', view.output),
      ],
    };
  },
});

/** Tells whether `until` matched. */
async function awaitOutput(
  { mask, signal, defaultWait = DEFAULT_WAIT_SECONDS }: ReplyContext,
  { folder, live }: Terminal,
  input: Input,
): Promise<boolean | undefined> {
  const { until, offset, wait: seconds = until ? defaultWait : 0 } = input;
  if (!until) {
    if (seconds > 0) await live?.call('awaitOutput', { seconds, offset }, { signal });
    return undefined;
  }
  const scanner = new OutputScanner(until.matches, offset ?? 0, mask);
  if (!live || seconds === 0) return scanner.matches(folder.output, () => false);
  const matched = await waitFor(live.changed, () => live.over, {
    seconds,
    signal,
    until: { scanner, output: folder.output },
  });
  return matched || scanner.matches(folder.output, () => !live.over);
}
