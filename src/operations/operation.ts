import type { z } from 'zod';
import type { Caller } from '../access/authenticator.js';
import type { Services } from '../app/assemble.js';
import type { AuditEntry } from '../audit/audit-files.js';
import type { Reply } from '../replies/reply.js';

/** What a door knows of a request. */
export interface Arrival {
  services: Services;
  caller: Caller;
  door: AuditEntry['door'];
  address: string | undefined;
  /** Whether clients and proxies send such a request again by themselves, as they do a GET. */
  retriedSilently: boolean;
  /** Parameters that links offered in the reply must keep, such as `soft`. */
  linkParameters: Record<string, string>;
  /** Shown in the reply's NOTE. */
  notes: string[];
  /** The `wait` of a command or ticket, where the door has one of its own. */
  defaultWait?: number;
  /** The caller has tools, and may have no way to fetch a link. */
  usesTools?: true;
  /** Whether the reply's body will reach nobody. */
  unseen?(): boolean;
  /** The body of a PUT. */
  upload?: { chunks: AsyncIterable<Buffer>; length: string | undefined };
  /** Calls back when the caller hangs up or the gateway stops. Gives the function that takes the callback off. */
  onRelease(release: () => void): () => void;
}

/** One request, whichever door it came through. */
export interface Call extends Arrival {
  /** What the audit log is to say of it, and whether it has. */
  trail: { details: { operation: string } & Record<string, unknown>; recorded: boolean };
}

/** authorize.ts says who has which. `run` is needed for any change. */
export type Right = 'open' | 'read-ticket' | 'read' | 'read-files' | 'read-gateway' | 'run' | 'owner';

export interface Described<Input> {
  /** Its route is `/` and this, with `/` for each `_`. */
  name: string;
  summary: string;
  right: Right;
  parameters: z.ZodType<Input> & { shape: z.ZodRawShape };
  /** The values of `format` that it has beside `text` and `json`. */
  formats?: readonly string[];
  /** The type of its reply, if that is the same in any format. */
  mediaType?: string;
}

/** An operation that changes nothing. */
export interface Query<Input = unknown> extends Described<Input> {
  changes: false;
  reply(input: Input, call: Call, format: string | undefined): Promise<Reply>;
}

/** An operation in two halves: `act` happens once for an `id`, and `reply` for each request that names it. */
export interface Change<Input = unknown, Receipt = unknown> extends Described<Input> {
  changes: true;
  /** The session within which an `id` counts. */
  session(input: Input): string;
  /** The arguments that make it the same request. Those that only shape the reply are left out. */
  identity(input: Input, call: Call): unknown[];
  /** It can neither delete nor overwrite anything. */
  harmless?: true;
  /** It types into a terminal, where no policy can judge it. */
  rawInput?: true;
  /** It takes its content as a stream, in `call.upload`. */
  takesUpload?: true;
  /** Whether it deletes the session, so that its `id` has to be kept elsewhere. */
  clears?(input: Input): boolean;
  /** It is a way out of a full disk, so it acts even if its `id` can only be kept in memory. */
  urgent?: true;
  /** Its arguments may hold a password, which must not be found by guessing at their stored hash. */
  secret?: true;
  /** It calls `commit` itself before it has any effect, so a crash before that leaves its `id` free. */
  commitsFirst?: true;
  /** The receipt is stored as JSON. */
  act(input: Input, call: Call, once: Once<Receipt>): Promise<Receipt>;
  reply(input: Input, call: Call, receipt: Receipt, repeated: boolean, format: string | undefined): Promise<Reply>;
}

export interface Once<Receipt> {
  fingerprint: string;
  hasId: boolean;
  commit(receipt: Receipt): Promise<void>;
}

export type Operation = Query | Change;

export function defineQuery<Input>(query: Omit<Query<Input>, 'changes'>): Query<Input> {
  return { ...query, changes: false };
}

export function defineChange<Input, Receipt>(
  change: Omit<Change<Input, Receipt>, 'changes' | 'right'>,
): Change<Input, Receipt> {
  return { ...change, changes: true, right: 'run' };
}

export function defineOwnerChange<Input, Receipt>(
  change: Omit<Change<Input, Receipt>, 'changes' | 'right'>,
): Change<Input, Receipt> {
  return { ...change, changes: true, right: 'owner' };
}

/** The owner at the console or in `shellgate attach`, as against a model that was given the same key. */
export function inPerson({ door, caller }: Pick<Arrival, 'door' | 'caller'>): boolean {
  return door === 'console' && caller.kind === 'owner';
}

export function routeOf({ name }: Pick<Operation, 'name'>): string {
  return `/${name.replaceAll('_', '/')}`;
}

export function formatsOf({ formats = [] }: Operation): string[] {
  return ['text', 'json', ...formats];
}
