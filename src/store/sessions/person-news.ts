import { z } from 'zod';
import { parseJson, readText, replaceFile } from '../../base/files.js';

// A note names only the last few, and the history has them all.
const MAX_KEPT = 100;

const itemSchema = z.lazy(() =>
  z.object({
    ticket: z.int(),
    terminal: z.string(),
    host: z.string().nullable(),
    sandbox: z.string().optional(),
    /** Set if the command changed the directory. */
    cwd: z.string().optional(),
  }),
);
const fileSchema = z.lazy(() => z.object({ version: z.literal(1), untold: z.array(itemSchema) }));

export type PersonRan = z.infer<typeof itemSchema>;

/** The commands that a person ran in a session's terminals, and of which no model has been told. */
export class PersonNews {
  #untold: PersonRan[] | undefined;

  constructor(private readonly path: string) {}

  get untold(): readonly PersonRan[] {
    if (!this.#untold) {
      this.#untold = [];
      try {
        const text = readText(this.path);
        if (text) this.#untold = fileSchema.safeParse(parseJson(text)).data?.untold ?? [];
      } catch {
        // A note is not worth failing a request for.
      }
    }
    return this.#untold;
  }

  add(item: PersonRan): void {
    this.#store([...this.untold.filter(({ ticket }) => ticket !== item.ticket), item].slice(-MAX_KEPT));
  }

  take(wanted: (item: PersonRan) => boolean): PersonRan[] {
    const taken = this.untold.filter(wanted);
    if (taken.length > 0) this.#store(this.untold.filter((item) => !wanted(item)));
    return taken;
  }

  #store(untold: PersonRan[]): void {
    this.#untold = untold;
    try {
      replaceFile(this.path, `${JSON.stringify({ version: 1, untold })}\n`);
    } catch {
      // It is still in memory. At worst, a restart loses a note or repeats one.
    }
  }
}
