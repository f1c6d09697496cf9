/** Text too large to hold in memory. It is already masked. */
export class TextStream {
  constructor(
    readonly parts: AsyncIterable<string>,
    /** Whether `parts` can be read more than once. */
    readonly repeatable = false,
  ) {}
}

/** A JSON array whose items are made as they are sent. */
export class ListStream {
  constructor(readonly items: AsyncIterable<unknown>) {}
}

export type Text = string | TextStream;

/** What an operation answers. The transport picks a form, and only that one is made. */
export type Reply = DataReply | BytesReply;

export interface DataReply {
  /** May hold a `TextStream` or `ListStream` as the value of a top-level field, or of a field of a list's item. */
  json(): Record<string, unknown>;
  text(): Text[] | AsyncIterable<Text>;
  /** What is news, for /v2. Without it, `text` serves both. */
  brief?(): Brief | Promise<Brief>;
  /** The same content for a browser. */
  page?: { title: string; markdown: string };
}

/** Each field but `stderr` and the payload is one line, or one for each item of a list, and is left out if it is empty. */
export interface Brief {
  status: string;
  cwd?: string | undefined;
  changed?: string | undefined;
  title?: string | undefined;
  cursor?: string | undefined;
  highlighted?: string[] | undefined;
  /** What a program has told its terminal beside the text, such as a bell or a link's address. */
  terminal?: string[] | undefined;
  note?: string[] | undefined;
  /** One instruction, if there is something to do. */
  next?: string | undefined;
  stderr?: Text | undefined;
  payload?: Text | undefined;
  /** In place of a payload: several results, such as tickets. */
  items?: AsyncIterable<Omit<Brief, 'items'>> | Omit<Brief, 'items'>[];
}

export interface BytesReply {
  type: string;
  bytes: AsyncIterable<Buffer> | Buffer[];
  length?: number;
  /** What the bytes show, for a transport that can send both. */
  json?: DataReply['json'];
  headers: Record<string, string>;
}

/** Applies `change` to a whole text, or to each part of a stream. */
export function mapText(text: Text, change: (part: string) => string): Text {
  async function* changed({ parts }: TextStream) {
    for await (const part of parts) yield change(part);
  }
  return typeof text === 'string' ? change(text) : new TextStream(changed(text));
}
