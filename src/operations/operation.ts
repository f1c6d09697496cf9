import type { z } from 'zod';
import type { RequestSource } from '../audit/request-audit.js';
import type { Client } from '../base/client.js';
import type { Reply } from '../replies/reply.js';
import type { ReplyContext } from '../replies/reply-context.js';
import type { Admitted, Requester, RunEffect, RunOnHostsEffect, Submit, TellEffect, WriteEffect } from '../work/job.js';
import type { Services } from './services.js';

/** What a transport knows of a request. */
export interface Request extends RequestSource, Omit<ReplyContext, 'mask' | 'settings'> {
  /** Whether clients and proxies send such a request again by themselves, as they do a GET. */
  retriedSilently?: boolean;
  /** Set if the client sends it again when its stream breaks. It tells whether the reply was delivered. */
  answered?: Promise<boolean> | undefined;
  /** The `shellgate mcp` that sent it with the owner's key. */
  client?: Client | undefined;
  /** For the console: the address at which the browser has reached the gateway. */
  issuer?: string;
  /** Whether the reply's body will reach nobody. */
  unseen?(): boolean;
  /** The body of a PUT, or keys from the console. */
  upload?: { chunks: AsyncIterable<Buffer> | Buffer[]; length?: string | undefined };
  /** It goes on with what an earlier request began, and gets an audit line only if it is refused. */
  continues?: boolean;
}

/** A request, with the services that its operation uses. */
export type Context<Name extends keyof Services = never> = Request & ReplyContext & Requester & Pick<Services, Name>;

/** What a request is about. The request path checks the key against it, audits it, and keeps `id`s within its session. */
export interface Target {
  session?: string | undefined;
  /** Another session that it names. */
  parent?: string | undefined;
  ticket?: number | undefined;
  host?: string | undefined;
  hosts?: string[] | undefined;
  /** It deletes the session. */
  clear?: boolean | undefined;
}

type TargetFields<Input> = string extends keyof Input
  ? never
  : { [Field in keyof Input & keyof Target]-?: Input[Field] extends Target[Field] ? Field : never }[keyof Input &
      keyof Target];

/** What each kind of change may do. The request path gives a handler no way to do more. */
export interface Powers {
  /** Runs commands. Admission judges each. */
  run: { submit: Submit<RunEffect | RunOnHostsEffect> };
  /** Writes files. Admission judges each path. */
  write: { submit: Submit<WriteEffect> };
  /** Asks or tells the owner something. */
  tell: { submit: Submit<TellEffect> };
  /** Types into a terminal. The policy has allowed raw input. */
  type: { mayType: true };
  /** Stops work, or changes the gateway's own records. */
  manage: object;
}

/** app/authorize.ts says who has which. `run` is needed for any change. */
export type Right = 'open' | 'read-ticket' | 'read' | 'read-files' | 'read-gateway' | 'run' | 'owner';

interface Described<Input, Name extends keyof Services> {
  /** Its route is `/` and this, with `/` for each `_`. */
  name: string;
  summary: string;
  right: Right;
  parameters: z.ZodType<Input> & { shape: z.ZodRawShape };
  /** The type makes it give each parameter that has the name of a field of `Target`. */
  target(input: NoInfer<Input>, request: Request): Target & NoInfer<Record<TargetFields<Input>, unknown>>;
  uses: readonly Name[];
  /** The values of `format` that it has beside `text` and `json`. */
  formats?: readonly string[];
  /** Without `session` it is about all sessions, or none, so it gets no default. */
  optionalSession?: true;
  /** The type of its reply, if that is the same in any format. */
  mediaType?: string;
}

/** An operation that changes nothing. */
export interface Query<Input = unknown, Name extends keyof Services = keyof Services> extends Described<Input, Name> {
  changes: false;
  reply(input: Input, context: Context<NoInfer<Name>>, format: string | undefined): Promise<Reply>;
}

/** An operation in two halves: `act` happens once for an `id`, and `reply` for each request that names it. */
export interface Change<
  Input = unknown,
  Receipt = unknown,
  Name extends keyof Services = keyof Services,
  Kind extends keyof Powers = keyof Powers,
> extends Described<Input, Name> {
  changes: true;
  effect: Kind;
  /** The arguments that make it the same request. Those that only shape the reply are left out. */
  identity(input: Input, request: Request): unknown[];
  /** It can neither delete nor overwrite anything. */
  harmless?: true;
  /** It changes nothing that a command could see, so a request that is sent again after it is still a repeat. */
  keepsRepeats?: true;
  /** It takes its content as a stream, in `upload`. */
  takesUpload?: true;
  /** It is a way out of a full disk, so it acts even if its `id` can only be kept in memory. */
  urgent?: true;
  /** Its arguments may hold a password, which must not be found by guessing at their stored hash. */
  secret?: true;
  /** Its receipt is a `TicketReceipt`, which admission stores before the job starts. A crash before that leaves the `id` free. */
  receiptIsTicket?: true;
  /** A GET without an `id` that equals the session's latest one is taken for a repeat. */
  repeatWindow?: true;
  /** The receipt is stored as JSON. */
  act(input: Input, context: Context<NoInfer<Name>> & Powers[NoInfer<Kind>]): Promise<Receipt>;
  reply(
    input: NoInfer<Input>,
    context: Context<NoInfer<Name>>,
    receipt: NoInfer<Receipt>,
    repeated: boolean,
    format: string | undefined,
  ): Promise<Reply>;
}

export interface TicketReceipt {
  ticket: number;
  repeat?: boolean;
  /** With `hosts`: their tickets are numbered on from `ticket`, in this order. */
  hosts?: string[] | undefined;
}

export type Operation = Query | Change;

export function defineQuery<Input, const Name extends keyof Services = never>(
  query: Omit<Query<Input, Name>, 'changes'>,
): Query {
  return { ...query, changes: false } as Query;
}

export function defineChange<Input, Receipt, Kind extends keyof Powers, const Name extends keyof Services = never>(
  change: Omit<Change<Input, Receipt, Name, Kind>, 'changes' | 'right'> & { right?: 'owner' },
): Change {
  return { right: 'run', ...change, changes: true } as Change;
}

/** Targets that many operations have. */
export const noTarget = () => ({});
export const inSession = ({ session }: Pick<Target, 'session'>) => ({ session });
export const onHost = ({ session, host }: Pick<Target, 'session' | 'host'>) => ({ session, host });
export const atTicket = ({ session, ticket }: Pick<Target, 'session' | 'ticket'>) => ({ session, ticket });

export function routeOf({ name }: Pick<Operation, 'name'>): string {
  return `/${name.replaceAll('_', '/')}`;
}

/** The name of the operation that `route` means, with or without its slashes and /v2. */
export function nameOfRoute(route: string): string {
  return route
    .trim()
    .toLowerCase()
    .replace(/^\/?(v2\/)?|\/$/g, '')
    .replace(/[/ .-]/g, '_');
}

export function formatsOf({ formats = [] }: Operation): string[] {
  return ['text', 'json', ...formats];
}

/** For a job that always gets a ticket. */
export function receiptOf({ ticket, repeat }: Admitted): TicketReceipt {
  return { ticket: ticket as number, repeat };
}
