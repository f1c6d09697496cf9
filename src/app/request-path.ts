import { z } from 'zod';
import { seesSession } from '../access/scope.js';
import type { AuditLog } from '../audit/audit-log.js';
import { RequestAudit } from '../audit/request-audit.js';
import { ERROR_STATUS, GatewayError, invalidParameter, quoted } from '../base/errors.js';
import { merged } from '../base/merged.js';
import type { Settings } from '../base/settings.js';
import { likelyMistakes } from '../operations/likely-mistakes.js';
import type { Change, Context, Operation, Powers, Request, Target } from '../operations/operation.js';
import { formatsOf } from '../operations/operation.js';
import { id as idParameter } from '../operations/parameters.js';
import type { Services } from '../operations/services.js';
import { checkUnknown } from '../operations/unknown-parameters.js';
import { validate } from '../operations/validate.js';
import type { Mask } from '../output/mask.js';
import type { Reply } from '../replies/reply.js';
import { describeDamage } from '../store/records.js';
import type { SessionStore } from '../store/sessions/session-store.js';
import type { Submit } from '../work/job.js';
import type { Judge } from '../work/judge.js';
import type { Once } from './act-once.js';
import { actOnce } from './act-once.js';
import { authorizeOperation, authorizeTarget } from './authorize.js';
import { renderBrief } from './brief-reply.js';
import { noteBinding } from './host-binding.js';
import { pendingMessages, withMessages } from './owner-messages.js';
import { pendingPersonNote, withPersonNote } from './person-note.js';
import { UnansweredCalls } from './unanswered-calls.js';

// Coding agents pass this much on uncut, and a fetch tool that pages needs two requests for it.
const V2_MAX_CHARS = 9000;
const idSchema = z.object({ id: idParameter });
/** These say what a request was about, also if it is invalid. Typed text and the content of files are never logged. */
const AUDITED = ['session', 'terminal', 'path', 'name', 'host'];

export interface RequestPathParts extends Services {
  settings: Settings;
  mask: Mask;
  judge: Judge;
  auditLog: AuditLog;
}

/** The one path that every request takes, from any transport: authorize, validate, act at most once, audit, reply. */
export class RequestPath {
  readonly #unanswered: UnansweredCalls;
  readonly #v2Settings: Settings;

  constructor(private readonly parts: RequestPathParts) {
    const { settings } = parts;
    this.#unanswered = new UnansweredCalls(settings.DEDUPE_SECONDS);
    this.#v2Settings = {
      ...settings,
      MAX_REPLY_CHARS: Math.min(settings.MAX_REPLY_CHARS || V2_MAX_CHARS, V2_MAX_CHARS),
    };
  }

  async handle(
    operation: Operation,
    given: Record<string, unknown>,
    request: Request,
    format?: string,
  ): Promise<Reply> {
    const context = this.contextFor(operation, request);
    context.brief = !!request.v2 && (!format || format === 'text');
    context.audit.recorded = operation.right === 'open' || !!request.continues;
    context.notes.push(...likelyMistakes(given));

    try {
      const reply = await this.#answer(operation, withSession(operation, given, request), context, format);
      // The key may have ended while the request waited.
      this.parts.keys.check(request.caller.key);
      return reply;
    } catch (error) {
      context.audit.recordFailure(error);
      throw withNotes(error, context.notes);
    }
  }

  /** Also for a socket that goes on showing what `handle` has let it see. */
  contextFor<Name extends keyof Services>(
    { name, uses }: { name: string; uses: readonly Name[] },
    request: Request,
  ): Context<Name> {
    const { mask, auditLog } = this.parts;
    const settings = request.v2 ? this.#v2Settings : this.parts.settings;
    const audit = new RequestAudit(auditLog, request, { operation: name });
    const inPerson = request.transport === 'console' && request.caller.kind === 'owner';
    const services = {} as Pick<Services, Name>;
    for (const used of uses) services[used] = this.parts[used];
    return merged(request, { settings, mask, audit, inPerson, ...services });
  }

  async #answer(
    operation: Operation,
    given: Record<string, unknown>,
    context: Context<keyof Services>,
    format?: string,
  ): Promise<Reply> {
    const { keys, sessions, judge } = this.parts;
    const { caller, audit } = context;
    for (const name of AUDITED) if (/^(string|number)$/.test(typeof given[name])) audit.details[name] = given[name];
    keys.check(caller.key);
    authorizeOperation(operation, caller);
    const formats = formatsOf(operation);
    if (format && !formats.includes(format)) {
      throw invalidParameter('format', `Got ${quoted(format)}. This route has ${formats.join(', ')}.`);
    }
    checkUnknown(operation, given, context);
    const input = validate(operation.parameters, given);
    const target: Target = operation.target(input, context);
    const { session, ticket, clear } = target;
    Object.assign(audit.details, { session, ticket, clear });
    authorizeTarget(target, caller, sessions);
    if (!operation.changes) {
      if (!audit.recorded) audit.record('allow');
      noteDamage(sessions, context, session);
      return finish(this.parts, context, operation, session, await operation.reply(input, context, format));
    }

    if (operation.effect === 'type') await judge.typing(context);
    const sentId = validate(idSchema, given).id;
    const expireUnanswered = this.#unanswered.expiry(session ?? '');
    const { receipt, repeated } = await noteBinding(this.parts, context, target, () =>
      actOnce(this.parts, this.#unanswered, operation, { input, target, sentId, request: context }, (once) =>
        operation.act(input, merged(context, this.#powers(operation, target, context, once))),
      ),
    );
    if (!audit.recorded) audit.record('allow', repeated ? { repeat: true } : {});
    const isChange = !repeated && !Object(receipt).repeat && !operation.keepsRepeats;
    if (isChange) expireUnanswered();
    // A command's own ticket says what it was. Any other change ends the time in which that counts as repeated.
    const changed = session && isChange && !operation.receiptIsTicket && sessions.loaded(session);
    if (changed) changed.lastChange = null;
    if (session) sessions.changed.emit(session);
    noteDamage(sessions, context, session);
    return finish(
      this.parts,
      context,
      operation,
      session,
      await operation.reply(input, context, receipt, repeated, format),
    );
  }

  #powers(operation: Change, target: Target, context: Context, { fingerprint, record }: Once): Powers[keyof Powers] {
    const { effect, receiptIsTicket, repeatWindow } = operation;
    if (effect === 'type') return { mayType: true };
    if (effect === 'manage') return {};
    const { caller, audit, inPerson, retriedSilently, answered } = context;
    const resent = retriedSilently ? 'always' : answered && 'after-restart';
    const submit: Submit = (job) =>
      this.parts.admission.admit(job, {
        caller,
        audit,
        inPerson,
        binds: !!target.host,
        fingerprint: receiptIsTicket ? fingerprint : null,
        mayBeRepeat: repeatWindow && !record ? resent : undefined,
        recordId: receiptIsTicket && record && ((ticket) => record({ ticket, hosts: job.hosts })),
      });
    return { submit };
  }
}

/** What was noted of a request is often the cause of its error, such as a missing parameter that was sent misspelt. */
function withNotes(error: unknown, notes: string[]): unknown {
  if (!(error instanceof GatewayError) || notes.length === 0 || ERROR_STATUS[error.code] > 409) return error;
  return new GatewayError(error.code, error.message, `${notes.splice(0).join(' ')} ${error.hint}`);
}

function withSession(operation: Operation, given: Record<string, unknown>, { defaultSession, v2 }: Request) {
  // Every other route calls it session.
  if (v2 && /^session(_|$)/.test(operation.name) && !given.name && 'session' in given) {
    const { session: name, ...others } = given;
    return { ...others, name };
  }
  const takesDefault = defaultSession && 'session' in operation.parameters.shape && !operation.optionalSession;
  return takesDefault && (given.session ?? '') === '' ? { ...given, session: defaultSession } : given;
}

/** Chooses the text form, and adds the owner's messages and word of what a person ran. */
async function finish(
  parts: RequestPathParts,
  context: Context,
  operation: Operation,
  session: string | undefined,
  reply: Reply,
): Promise<Reply> {
  if ('bytes' in reply) return reply;
  const brief = context.brief ? await reply.brief?.() : undefined;
  const take = pendingMessages(parts, context, operation.name, session);
  const takeNote = pendingPersonNote(parts.sessions, context, session);
  const noted = takeNote ? withPersonNote(reply, takeNote) : reply;
  if (!brief) return take ? withMessages(noted, take) : noted;
  const briefNoted = () => (takeNote ? { ...brief, note: [takeNote(), brief.note ?? []].flat() } : brief);
  return { ...noted, text: () => renderBrief(briefNoted(), context, take?.()) };
}

/** A request that needs a damaged record fails. Any other in that session is told of it. */
function noteDamage(sessions: SessionStore, { caller, notes }: Context, name: string | undefined): void {
  const session = name === undefined ? undefined : sessions.find(name);
  const damage = session && seesSession(caller, session) && (session.damage ?? session.messages.damage);
  if (damage) notes.push(describeDamage(damage));
}
