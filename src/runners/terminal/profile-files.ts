import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { z } from 'zod';
import { GatewayError, invalidParameter, quoted } from '../../base/errors.js';
import { ifPresent } from '../../base/files.js';
import { decodeTextFile } from '../../base/text-files.js';
import { DEBUG_ACTIONS } from './limits.js';

const SHIPPED = fileURLToPath(new URL('profiles', import.meta.url));

const text = z.string().refine((value) => !/[\0\uFFFD]/.test(value), 'holds a NUL, or bytes that are not UTF-8');

const expression = text.min(1).transform((source, context) => {
  try {
    return new RegExp(source);
  } catch (error) {
    context.addIssue((error as Error).message);
    return z.NEVER;
  }
});

const step = z
  .strictObject({
    cmd: text.optional(),
    action: z.enum(DEBUG_ACTIONS).optional(),
    asks: z.enum(['waiting_for_input', 'waiting_for_secret']).optional(),
    answer: text.optional(),
    output: text.optional(),
    matches: expression.optional(),
    exit_code: z.int().optional(),
    cwd: expression.optional(),
  })
  .refine(({ cmd, action }) => cmd || action, 'needs cmd or action')
  .refine(({ asks, answer }) => (asks === undefined) === (answer === undefined), 'asks and answer go together');

const examples = z.strictObject({
  needs: z.strictObject({ check: text, what: text }).optional(),
  files: z.record(z.string().regex(/^\w[\w.-]*$/), text).default({}),
  setup: text.optional(),
  args: text.optional(),
  steps: z.array(step).min(1),
});

// docs/repls.md describes each field.
const profileSchema = z
  .strictObject({
    programs: z.array(text.regex(/^.+$/)).min(1),
    args: z.array(text).default([]),
    default_args: z.array(text).default([]),
    args_with_cmd: z.boolean().default(false),
    env: z.record(z.string().regex(/^[A-Za-z_]\w*$/), text).default({}),
    integration: z.boolean().default(false),
    language: text.min(1).default('bash'),
    nested: z.boolean().default(false),
    prompt: expression.optional(),
    prompt_bytes: text.min(1).optional(),
    continuation: expression.optional(),
    input: z
      .strictObject({
        enter: text.min(1).default('\r'),
        unindent: text.default(''),
        tab: text.default('\x16\t'),
        paste: z.strictObject({ echo_end: text.min(1) }).optional(),
        encoded: text.includes('{url}').optional(),
        encoded_when: expression.optional(),
        terminator: text.min(1).optional(),
      })
      .prefault({}),
    reads_while_busy: z.boolean().default(false),
    resume: z
      .strictObject({
        commands: expression,
        refused: expression,
        prompt: expression,
        first: text.min(1),
        interrupt: text.min(1),
      })
      .optional(),
    multiline: z
      .strictObject({
        template: text.regex(/\{(json|bash)\}/, 'needs {json} or {bash} in it').optional(),
        when: expression.optional(),
        editor: z.strictObject({ start: text, end: text.min(1) }).optional(),
        pasted: text.includes('{word}').optional(),
        finish: text.optional(),
        abandon: text.min(1).optional(),
      })
      .default({}),
    actions: z.partialRecord(z.enum(DEBUG_ACTIONS), text.min(1)).default({}),
    examples: examples.optional(),
  })
  .refine(({ prompt, integration }) => prompt || integration, {
    path: ['prompt'],
    message: 'is needed without integration',
  });

export type Profile = z.infer<typeof profileSchema> & {
  name: string;
  /** The terminal was not opened for this program, but a command in it may start it. */
  guest?: boolean;
};
export type Examples = z.infer<typeof examples>;
export type ExampleStep = z.infer<typeof step>;

/** The shipped profiles, and the owner's, which win. They are read at each use, so an edit needs no restart. */
export class ProfileFiles {
  constructor(private readonly ownFolder: string) {}

  names(): string[] {
    return [...this.#paths().keys()].sort();
  }

  get(name: string): Profile {
    const path = this.#paths().get(name);
    if (path) return readProfile(name, path);
    throw invalidParameter(
      'profile',
      `Got ${quoted(name)}. The profiles are ${this.names().join(', ')}. Any other program can be started with cmd.`,
    );
  }

  /** The owner's first. One with a mistake is reported only to whoever asks for it. */
  readable(): Profile[] {
    return [...this.#paths()].flatMap(([name, path]) => {
      try {
        return readProfile(name, path);
      } catch {
        return [];
      }
    });
  }

  #paths(): Map<string, string> {
    const paths = new Map<string, string>();
    for (const folder of [this.ownFolder, SHIPPED]) {
      for (const file of (ifPresent(() => readdirSync(folder)) ?? []).sort()) {
        const name = /^([^.].*)\.json$/i.exec(file)?.[1];
        if (name && !paths.has(name)) paths.set(name, join(folder, file));
      }
    }
    return paths;
  }
}

function readProfile(name: string, path: string): Profile {
  const invalid = (problem: string) =>
    new GatewayError(
      'invalid_profile',
      `The profile ${quoted(name)} cannot be used: ${problem.replace(/\s+/g, ' ')}`,
      `Nothing was started. The machine's owner must mend ${path}. Until then, start the program with cmd.`,
    );
  let data: unknown;
  try {
    if (!statSync(path).isFile()) throw new Error('it is not a file');
    data = JSON.parse(decodeTextFile(readFileSync(path)));
  } catch (error) {
    throw invalid((error as Error).message);
  }
  const result = profileSchema.safeParse(data);
  if (result.success) return { ...result.data, name };
  throw invalid(
    result.error.issues.map(({ path, message }) => [path.join('.'), message].filter(Boolean).join(': ')).join('; '),
  );
}
