import type { Socket } from 'node:net';
import { onAbort } from '../../../base/abort.js';
import { Emitter } from '../../../base/emitter.js';
import { decode, encode } from './encoding.js';

/** The calls that one side answers: each has one argument. */
type Calls<Side> = { [Name in keyof Side]: (args: never) => unknown };
export type ArgsOf<Call> = Call extends (args: infer Args) => unknown ? Args : never;
export type ResultOf<Call> = Call extends (args: never) => infer Result ? Result : never;

export interface CallContext<Theirs> {
  /** Aborted when the caller has stopped waiting, or has gone. */
  signal: AbortSignal;
  /** Calls one of the callbacks that came with this call. */
  callBack<Name extends keyof Theirs>(name: Name, args: ArgsOf<Theirs[Name]>): Promise<ResultOf<Theirs[Name]>>;
}

export type Handlers<Ours, Theirs> = {
  [Name in keyof Ours]: (
    args: ArgsOf<Ours[Name]>,
    context: CallContext<Theirs>,
  ) => ResultOf<Ours[Name]> | Promise<ResultOf<Ours[Name]>>;
};

export interface CallOptions<Ours, Theirs> {
  signal?: AbortSignal | undefined;
  callbacks?: Partial<Handlers<Ours, Theirs>>;
}

/** A call without an `id` gets no answer. One that is `within` another goes to that one's callbacks. */
type Call = { type: 'call'; id?: number; within?: number | undefined; name: string; args: unknown };
type Answer = { type: 'answer'; id: number; result?: unknown; error?: unknown; unknownCall?: true };
type Message = Call | Answer | { type: 'abort'; id: number };

export class ChannelClosed extends Error {
  constructor() {
    super('the connection between the gateway and its terminals has closed');
  }
}

/** The other side is of a version that does not have the call. */
export class UnknownCall extends Error {}

/** Calls in both directions over one socket, a line for each message. Handlers start in the order of their calls. */
export class Channel<Ours extends Calls<Ours>, Theirs extends Calls<Theirs>> {
  readonly closed = new Emitter();
  open = true;
  readonly #waiting = new Map<number, { settle(answer: Answer): void; callbacks: object | undefined }>();
  readonly #serving = new Map<number, AbortController>();
  #lastId = 0;
  #unfinished = '';

  constructor(
    private readonly socket: Socket,
    private readonly handlers: Partial<Handlers<Ours, Theirs>>,
    private readonly onError: (error: unknown) => void,
  ) {
    socket.setEncoding('utf8').on('data', (text: string) => this.#read(text));
    for (const event of ['end', 'error', 'close']) socket.on(event, () => this.close());
  }

  call<Name extends keyof Theirs>(
    name: Name,
    args: ArgsOf<Theirs[Name]>,
    options: CallOptions<Ours, Theirs> = {},
  ): Promise<ResultOf<Theirs[Name]>> {
    return this.#call(name, args, options, undefined);
  }

  tell<Name extends keyof Theirs>(name: Name, args: ArgsOf<Theirs[Name]>): void {
    this.#send({ type: 'call', name: String(name), args });
  }

  /** What has been sent still arrives. Calls that wait for an answer are rejected. */
  close(): void {
    if (!this.open) return;
    this.open = false;
    for (const controller of this.#serving.values()) controller.abort();
    this.closed.emit();
    for (const [id, { settle }] of this.#waiting) settle({ type: 'answer', id, error: new ChannelClosed() });
    this.socket.end();
  }

  #call<Result>(name: PropertyKey, args: unknown, options: CallOptions<Ours, Theirs>, within: number | undefined) {
    return new Promise<Result>((resolve, reject) => {
      if (!this.open) throw new ChannelClosed();
      const id = ++this.#lastId;
      this.#send({ type: 'call', id, within, name: String(name), args });
      const dispose = onAbort(options.signal, () => this.#send({ type: 'abort', id }));
      const settle = ({ result, error, unknownCall }: Answer) => {
        this.#waiting.delete(id);
        dispose();
        if (unknownCall) reject(new UnknownCall(String(name)));
        else if (error) reject(error);
        else resolve(result as Result);
      };
      this.#waiting.set(id, { settle, callbacks: options.callbacks });
    });
  }

  #send(message: Message): void {
    if (this.open) this.socket.write(encode(message));
  }

  #read(text: string): void {
    const lines = text.split('\n');
    lines[0] = this.#unfinished + lines[0];
    this.#unfinished = lines.pop() ?? '';
    try {
      for (const line of lines) if (this.open) this.#receive(decode(line) as Message);
    } catch (error) {
      this.onError(error);
      this.close();
    }
  }

  #receive(message: Message): void {
    if (message.type === 'call') void this.#serve(message);
    else if (message.type === 'answer') this.#waiting.get(message.id)?.settle(message);
    else if (message.type === 'abort') this.#serving.get(message.id)?.abort();
  }

  async #serve({ id, within, name, args }: Call): Promise<void> {
    const handlers = Object(within === undefined ? this.handlers : this.#waiting.get(within)?.callbacks);
    const controller = new AbortController();
    const answer = (outcome: Omit<Answer, 'type' | 'id'>) => id && this.#send({ type: 'answer', id, ...outcome });
    if (!Object.hasOwn(handlers, name)) return void answer({ unknownCall: true });
    if (id) this.#serving.set(id, controller);
    const context: CallContext<Theirs> = {
      signal: controller.signal,
      callBack: (callback, given) => this.#call(callback, given, {}, id),
    };
    try {
      answer({ result: await handlers[name](args, context) });
    } catch (error) {
      if (id) answer({ error });
      else this.onError(error);
    } finally {
      if (id) this.#serving.delete(id);
    }
  }
}
