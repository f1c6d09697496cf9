import { createHash, createHmac } from 'node:crypto';
import { z } from 'zod';
import { authorOf } from '../access/scope.js';
import { record, recordFailure } from '../audit/request-audit.js';
import { GatewayError, invalidParameter, quoted } from '../base/errors.js';
import { type Arrival, type Call, type Change, formatsOf, type Operation } from '../operations/operation.js';
import { id as idParameter } from '../operations/parameters.js';
import { withMessages } from '../replies/owner-messages.js';
import type { Reply } from '../replies/reply.js';
import { authorizeInput, authorizeOperation, checkKey, sessionOf } from './authorize.js';
import { binding } from './host-binding.js';

const idSchema = z.object({ id: idParameter });
/** These say what a request was about. Typed text and the content of files are never logged. */
const AUDITED = ['session', 'terminal', 'path', 'name', 'host'];

/** The one path that every request takes, from any door: authorize, validate, act at most once, audit, reply. */
export async function perform(
  operation: Operation,
  given: Record<string, unknown>,
  arrival: Arrival,
  format?: string,
): Promise<Reply> {
  const call = { ...arrival, trail: { details: { operation: operation.name }, recorded: operation.right === 'open' } };
  try {
    const reply = await answer(operation, given, call, format);
    // It may have ended while the request waited.
    checkKey(call);
    return reply;
  } catch (error) {
    recordFailure(call, error);
    throw error;
  }
}

async function answer(
  operation: Operation,
  given: Record<string, unknown>,
  call: Call,
  format?: string,
): Promise<Reply> {
  for (const name of AUDITED) if (/^(string|number)$/.test(typeof given[name])) call.trail.details[name] = given[name];
  checkKey(call);
  authorizeOperation(operation, call.caller);
  const formats = formatsOf(operation);
  if (format && !formats.includes(format)) {
    throw invalidParameter('format', `Got ${quoted(format)}. This route has ${formats.join(', ')}.`);
  }
  noteUnknown(operation, given, call);
  const input = validate(operation.parameters, given);
  const session = sessionOf(operation, input);
  const { ticket, clear } = input as { ticket?: number; clear?: boolean };
  Object.assign(call.trail.details, { session: session || undefined, ticket, clear });
  await authorizeInput(operation, input, call);
  if (!operation.changes) {
    if (!call.trail.recorded) record(call, 'allow');
    return withMessages(call, session, await operation.reply(input, call, format));
  }

  const { receipt, repeated } = await binding(call, session, (input as { host?: string }).host, () =>
    actOnce(operation, input, validate(idSchema, given).id, call),
  );
  if (!call.trail.recorded) record(call, 'allow', repeated ? { repeat: true } : {});
  if (session) call.services.changes.report(session);
  return withMessages(call, session, await operation.reply(input, call, receipt, repeated, format));
}

export function validate<Input>(
  schema: Operation['parameters'] & z.ZodType<Input>,
  given: Record<string, unknown>,
): Input {
  const result = schema.safeParse(given);
  if (result.success) return result.data as Input;
  const [issue] = result.error.issues;
  const name = String(issue?.path[0]);
  const got = given[name] === undefined ? 'It was not sent.' : `Got ${quoted(given[name])}.`;
  const reason = issue?.code === 'custom' && issue.message !== 'Invalid input' ? ` ${issue.message}` : '';
  throw invalidParameter(name, `${got}${reason} ${name}: ${(schema.shape[name] as z.ZodType).description}`);
}

function noteUnknown(operation: Operation, given: Record<string, unknown>, call: Call): void {
  const known = [...Object.keys(operation.parameters.shape), ...(operation.changes ? ['id'] : [])];
  const unknown = Object.keys(given).filter((name) => !known.includes(name));
  if (unknown.length === 0) return;
  // To ignore one would do on one machine what was meant for another.
  const stray = unknown.find((name) => given[name] !== '' && /^hosts?$/.test(name));
  const places = known.filter((name) => name.endsWith('host'));
  if (stray && places.length > 0)
    throw invalidParameter(stray, `Nothing was done. This route takes ${places.join(' and ')}.`);
  const names = unknown.slice(0, 10).map(quoted).join(', ');
  const advice = known.includes('cmd') && !call.usesTools ? ' An & inside a command must be sent as %26.' : '';
  call.notes.push(`Ignored unknown parameters: ${names}. Known here: ${known.join(', ') || 'none'}.${advice}`);
}

async function actOnce(
  operation: Change,
  input: unknown,
  sentId: string | undefined,
  call: Call,
): Promise<{ receipt: unknown; repeated: boolean }> {
  const { host, hosts } = input as { host?: string; hosts?: string[] };
  // Only when sent, so that the ids of requests from before there were hosts still count.
  const where = host || hosts ? [host, hosts] : [];
  const identity = JSON.stringify([operation.name, ...operation.identity(input, call), ...where]);
  const hash = operation.secret ? createHmac('sha256', call.services.key.bytes) : createHash('sha256');
  const fingerprint = hash.update(identity).digest('base64url').slice(0, 22);
  if (sentId === undefined) {
    return {
      receipt: await operation.act(input, call, { fingerprint, hasId: false, commit: async () => {} }),
      repeated: false,
    };
  }

  const { ids } = call.services;
  const { sandbox } = authorOf(call);
  // A result stays in its sandbox. The padding makes this longer than any id that can be sent.
  const id = sandbox ? `${sandbox.padEnd(256)}${sentId}` : sentId;
  const session = operation.session(input);
  const lasting = operation.clears?.(input) ?? false;
  const commit = (receipt: unknown) =>
    ids[operation.urgent ? 'saveOrRemember' : 'save'](session, id, lasting, { fingerprint, receipt });
  return ids.withLock(session, id, async () => {
    const earlier = ids.find(session, id);
    if (earlier && earlier.fingerprint !== fingerprint) throw conflict(sentId);
    if (earlier && earlier.receipt === undefined) throw interrupted(sentId);
    if (earlier) return { receipt: earlier.receipt, repeated: true };

    let receipt: unknown;
    try {
      if (!operation.commitsFirst) await commit(undefined);
      receipt = await operation.act(input, call, { fingerprint, hasId: true, commit });
    } catch (error) {
      // A refused request did nothing, so the caller may mend it and use the id again.
      ids.remove(session, id, lasting);
      throw error;
    }
    if (!operation.commitsFirst) await commit(receipt);
    return { receipt, repeated: false };
  });
}

function conflict(id: string): GatewayError {
  return new GatewayError(
    'id_conflict',
    `The id ${quoted(id)} was already used in this session, with other arguments`,
    'Nothing was done. Send this request with a new id, or repeat the first one exactly to get its result.',
  );
}

function interrupted(id: string): GatewayError {
  return new GatewayError(
    'id_interrupted',
    `The gateway stopped while it handled the request with id ${quoted(id)}, and its result is lost`,
    'It was not done again. Check /sessions or /history, and send it with a new id if it is still needed.',
  );
}
