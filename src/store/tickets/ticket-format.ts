import { z } from 'zod';
import { parseJson } from '../../base/files.js';
import { hasEnded, type Outcome, type ReadStart, type TicketHeader, type TicketRequest } from './ticket.js';

// docs/tickets.md describes this format. All that describes a command comes before its output, at positions that the
// output cannot move, so no output can forge it.

export const MAGIC = 'SHELLGATE TICKET ';
/** Rewritten in place, by the gateway and by keeper.sh. */
export const FIRST_LINE = { whole: Buffer.from(`${MAGIC}v1 whole`), gap: Buffer.from(`${MAGIC}v1 gap  `) };

const RESULT_LABEL = '\nRESULT: ';
export const RESULT_POSITION = FIRST_LINE.whole.length + RESULT_LABEL.length;
// The result ends within the first 512-byte sector, which a disk writes whole or not at all.
const RESULT_WIDTH = 400;
const REQUEST_LABEL = '\nREQUEST: ';
const REQUEST_POSITION = RESULT_POSITION + RESULT_WIDTH + REQUEST_LABEL.length;
const MAX_REQUEST_BYTES = 256 * 1024;
const LABELS = { b64input: '\n\nB64INPUT:\n\n', input: '\n\nINPUT:\n\n', output: '\n\nOUTPUT:\n\n' };

const size = z.int().min(0);
const stopReason = z.enum(['cancelled', 'timeout', 'output_limit']);

const requestSchema = z.object({
  type: z.enum(['synchronous', 'asynchronous']),
  started_at: z.string().refine((text) => !Number.isNaN(Date.parse(text))),
  cwd: z.string().nullable(),
  host: z.string().nullable(),
  timeout: z.number(),
  max_output_bytes: size,
  fingerprint: z.string().nullable(),
  notes: z.array(z.string()),
  terminal: z.string().optional(),
  to_owner: z.enum(['question', 'message', 'network']).optional(),
  tag: z.string().optional(),
  special: z.literal(true).optional(),
  in_person: z.literal(true).optional(),
  by_person: z.literal(true).optional(),
  tracked: z.enum(['scan', 'paths', 'read_only']).optional(),
  workspace: z.string().optional(),
  env: z.array(z.string()).optional(),
  separate_stderr: z.literal(true).optional(),
  error: z.object({ code: z.string(), message: z.string() }).optional(),
  key: z.string().optional(),
  key_id: z.string().optional(),
  sandbox: z.string().optional(),
  b64input_bytes: size.nullable(),
  input_bytes: size,
});

const resultSchema = z.discriminatedUnion('status', [
  z.object({ status: z.literal('awaiting_approval') }),
  z.object({
    status: z.literal('running'),
    stopping: stopReason.optional(),
    queued: z.literal(true).optional(),
    starting: z.string().optional(),
  }),
  z.object({
    status: z.enum(['done', 'lost', 'denied', ...stopReason.options]),
    exit_code: z.int().nullable(),
    signal: z.string().nullable(),
    duration_ms: z.number().nullable(),
    output_bytes: size,
    remark: z.enum(['state_lost', 'not_started']).nullable(),
    cwd: z.string().nullable(),
  }),
]);

export function encodeHeader(request: TicketRequest, outcome: Outcome = { status: 'running' }): Buffer {
  const { input, b64input } = request;
  const stored: z.infer<typeof requestSchema> = {
    type: request.type,
    started_at: new Date(request.startedAt).toISOString(),
    cwd: request.cwd,
    host: request.host,
    timeout: request.timeoutSeconds,
    max_output_bytes: request.maxOutputBytes,
    fingerprint: request.fingerprint,
    notes: request.notes,
    terminal: request.terminal,
    to_owner: request.toOwner,
    tag: request.tag,
    special: request.special,
    in_person: request.inPerson,
    by_person: request.byPerson,
    tracked: request.tracked,
    workspace: request.workspace,
    env: request.envNames,
    separate_stderr: request.separateStderr,
    error: request.error,
    key: request.key,
    key_id: request.keyId,
    sandbox: request.sandbox,
    b64input_bytes: b64input === null ? null : Buffer.byteLength(b64input),
    input_bytes: Buffer.byteLength(input),
  };
  return Buffer.from(
    `${FIRST_LINE.whole}${RESULT_LABEL}${encodeResult(outcome)}${REQUEST_LABEL}${JSON.stringify(stored)}` +
      `${b64input === null ? '' : LABELS.b64input + b64input}${LABELS.input}${input}${LABELS.output}`,
  );
}

/** Gives the bytes for `RESULT_POSITION`, or `undefined` if the directory's name is too long for them. */
export function encodeResult(outcome: Outcome): Buffer | undefined {
  const stored: z.infer<typeof resultSchema> = !hasEnded(outcome)
    ? outcome
    : {
        status: outcome.status,
        exit_code: outcome.exitCode,
        signal: outcome.signal,
        duration_ms: outcome.durationMs,
        output_bytes: outcome.outputBytes,
        remark: outcome.remark,
        cwd: outcome.cwd,
      };
  const json = JSON.stringify(stored);
  const spare = RESULT_WIDTH - Buffer.byteLength(json);
  return spare < 0 ? undefined : Buffer.from(json + ' '.repeat(spare));
}

/** Gives `undefined` for anything but a whole header of this version. */
export function decodeHeader(read: ReadStart): TicketHeader | undefined {
  let bytes = read(REQUEST_POSITION + 2048);
  if (!bytes.includes('\n', REQUEST_POSITION)) bytes = read(MAX_REQUEST_BYTES);
  const firstLine = bytes.subarray(0, FIRST_LINE.whole.length);
  const gap = firstLine.equals(FIRST_LINE.gap);
  if (!gap && !firstLine.equals(FIRST_LINE.whole)) return undefined;

  let position = bytes.indexOf('\n', REQUEST_POSITION);
  const result = resultSchema.safeParse(
    parseJson(bytes.toString('utf8', RESULT_POSITION, RESULT_POSITION + RESULT_WIDTH)),
  ).data;
  const stored = requestSchema.safeParse(parseJson(bytes.toString('utf8', REQUEST_POSITION, position))).data;
  if (!result || !stored) return undefined;

  const section = (label: string, length: number): string | undefined => {
    const start = position + label.length;
    bytes = read(start + length);
    const whole = bytes.length >= start + length && bytes.toString('latin1', position, start) === label;
    position = start + length;
    return whole ? bytes.toString('utf8', start, position) : undefined;
  };
  const b64input = stored.b64input_bytes === null ? null : section(LABELS.b64input, stored.b64input_bytes);
  const input = section(LABELS.input, stored.input_bytes);
  if (b64input === undefined || input === undefined || section(LABELS.output, 0) === undefined) return undefined;

  const request: TicketRequest = {
    type: stored.type,
    input,
    b64input,
    startedAt: Date.parse(stored.started_at),
    cwd: stored.cwd,
    host: stored.host,
    timeoutSeconds: stored.timeout,
    maxOutputBytes: stored.max_output_bytes,
    fingerprint: stored.fingerprint,
    notes: stored.notes,
    ...(stored.terminal !== undefined && { terminal: stored.terminal }),
    ...(stored.to_owner && { toOwner: stored.to_owner }),
    ...(stored.tag !== undefined && { tag: stored.tag }),
    ...(stored.tracked && { tracked: stored.tracked, workspace: stored.workspace }),
    ...(stored.special && { special: true }),
    ...(stored.in_person && { inPerson: true }),
    ...(stored.by_person && { byPerson: true }),
    ...(stored.env && { envNames: stored.env }),
    ...(stored.separate_stderr && { separateStderr: true }),
    ...(stored.error && { error: stored.error }),
    ...(stored.key !== undefined && { key: stored.key, keyId: stored.key_id, sandbox: stored.sandbox }),
    // What the owner types in a key's terminal has that sandbox, and no key.
    ...(stored.sandbox !== undefined && { sandbox: stored.sandbox }),
  };
  return { request, outcome: toOutcome(result), gap, outputStart: position, trailerBytes: 0 };
}

function toOutcome(result: z.infer<typeof resultSchema>): Outcome {
  if (result.status === 'running' || result.status === 'awaiting_approval') return result;
  return {
    status: result.status,
    exitCode: result.exit_code,
    signal: result.signal,
    durationMs: result.duration_ms,
    cwd: result.cwd,
    outputBytes: result.output_bytes,
    remark: result.remark,
  };
}
