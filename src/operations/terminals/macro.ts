import { z } from 'zod';
import { authorOf, userOf } from '../../access/scope.js';
import { invalidParameter } from '../../base/errors.js';
import { parseJson } from '../../base/files.js';
import { receiptReply } from '../../replies/fields.js';
import { SCREEN_FORMATS } from '../../replies/screen-reply.js';
import { AFTER_INPUT, NO_WAIT } from '../../runners/terminal/await-screen.js';
import type { HeldTerminal } from '../../runners/terminal/client/held-terminal.js';
import { Macros } from '../../runners/terminal/store/macros.js';
import { liveTerminal, nameOf } from '../../work/terminal-access.js';
import type { Context } from '../operation.js';
import { defineChange, inSession } from '../operation.js';
import * as p from '../parameters.js';
import { FOR_SCREENS } from '../services.js';
import type { Typist } from './input-receipt.js';
import { type InputReceipt, replyWithScreen, sendInput, typeInto } from './input-receipt.js';
import { typing, typingOf } from './send.js';
import { newName, target, waiting } from './terminal-parameters.js';

const MAX_STEPS = 1000;
const EXAMPLE = '[{"text":"ls","keys":"enter"},{"until":"done","wait":10},{"delay":0.5}]';

const stepSchema = z.strictObject({
  ...typing,
  delay: p.optional(p.seconds(3600), 'Seconds to pause, up to 3600.'),
  ...waiting,
});

type Receipt = InputReceipt | { stored: 'saved' | 'removed'; steps: number | null };

const replyToPlay = replyWithScreen(AFTER_INPUT);

export const terminalMacro = defineChange({
  name: 'terminal_macro',
  summary: 'Saves a list of steps for a terminal, or plays one.',
  effect: 'type',
  uses: [...FOR_SCREENS, 'typed', 'keys'],
  formats: SCREEN_FORMATS,
  parameters: z.object({
    ...target,
    name: newName.describe("The macro's name, by the rules of a session's."),
    steps: p.optional(
      z.union([z.string(), z.array(z.looseObject({}))]),
      `Saves a JSON list of steps, such as ${EXAMPLE}; without it, the macro is played.`,
    ),
    remove: p.optional(p.flag, 'true or false. With true, the macro is deleted.'),
    ...waiting,
  }),
  target: inSession,
  identity: (input) => [nameOf(input), input.name, input.steps, input.remove ?? false],

  async act(input, context): Promise<Receipt> {
    const { sessions } = context;
    const { sandbox } = authorOf(context.caller);
    if (input.remove && input.steps) throw invalidParameter('remove', 'Send either steps or remove.');
    if (input.remove) {
      new Macros(sessions.get(input.session), sandbox).remove(input.name);
      return { stored: 'removed', steps: null };
    }
    if (input.steps) {
      const given = typeof input.steps === 'string' ? parseJson(input.steps) : input.steps;
      const steps = parseSteps(given).length;
      await sessions.withLock(input.session, async () =>
        new Macros(await sessions.findOrCreate(input.session, userOf(context.caller)), sandbox).save(input.name, given),
      );
      return { stored: 'saved', steps };
    }
    const steps = parseSteps(new Macros(sessions.get(input.session), sandbox).read(input.name));
    const live = liveTerminal(context, input);
    return sendInput(live, () => play(context, live, steps));
  },

  async reply(input, context, receipt, repeated, format) {
    if (!('stored' in receipt)) return replyToPlay(input, context, receipt, repeated, format);
    const values = { session: input.session, name: input.name, steps: receipt.steps, cached: repeated };
    const next =
      receipt.stored === 'saved'
        ? 'Send its name to /terminal/macro without steps to play it.'
        : '/terminals lists the others.';
    return receiptReply(`Macro '${input.name}' ${receipt.stored}`, values, context.notes, next, () => ({
      status: receipt.stored,
    }));
  },
});

function parseSteps(given: unknown) {
  if (!Array.isArray(given) || given.length === 0 || given.length > MAX_STEPS) {
    throw invalidParameter('steps', `It must be a JSON list of 1 to ${MAX_STEPS} steps, such as ${EXAMPLE}.`);
  }
  return given.map((item, index) => {
    const { data: step, error } = stepSchema.safeParse(item);
    const input = step && typingOf(step, 'steps');
    if (step && (input || [step.delay, step.until, step.idle, step.wait].some((value) => value !== undefined)))
      return { ...step, input };
    const field = stepSchema.shape[error?.issues[0]?.path[0] as keyof typeof stepSchema.shape];
    const rule = field
      ? `${String(error?.issues[0]?.path[0])}: ${field.description}`
      : `A step has only ${Object.keys(stepSchema.shape).join(', ')}, and one at least.`;
    throw invalidParameter('steps', `Step ${index + 1} is wrong. ${rule}`);
  });
}

/** It goes on if the caller hangs up, and stops where the screen is not what the next step was written for. */
async function play(
  context: Typist & Context<'keys'>,
  live: HeldTerminal,
  steps: ReturnType<typeof parseSteps>,
): Promise<string[]> {
  for (const [index, { input, delay, ...wait }] of steps.entries()) {
    context.keys.check(context.caller.key);
    if (input) await live.withLock(() => typeInto(context, live, input, wait.keys));
    if (delay) await live.call('pause', { seconds: delay });
    const byDefault = input && !delay && index < steps.length - 1 ? AFTER_INPUT : NO_WAIT;
    const { matched } = await context.terminals.view({ folder: live.folder, live }, {}, { ...wait, byDefault });
    if (matched === false) {
      return [`The macro stopped at step ${index + 1} of ${steps.length}, because the screen did not match its until.`];
    }
  }
  return [];
}
