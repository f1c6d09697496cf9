import { randomBytes } from 'node:crypto';
import { constants, readdirSync, readlinkSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import * as z from 'zod';
import { sha256 } from '../../../access/digests.js';
import { makeFolder, namesIn, parseJson, readAt, readText, replaceFile, withFile } from '../../../base/files.js';
import { look } from './protected-files.js';

// A folder with more than this is not remembered, and so is set aside if it comes back.
const MOST = { files: 500, bytes: 4 * 1024 * 1024 };

const recordSchema = z.lazy(() =>
  z.object({ version: z.literal(1), id: z.string(), path: z.string(), keptAt: z.string(), at: z.number() }),
);

/** A file or folder that was at `path`, and is now at `keptAt`. */
export type SetAside = z.infer<typeof recordSchema>;

/** What `--protect` has moved out of projects, and the content that is known to be the owner's. */
export class SetAsideFiles {
  readonly #folder: string;
  readonly #trusted: string;

  /** `sandboxes` is the gateway's folder for them. */
  constructor(sandboxes: string) {
    this.#folder = join(sandboxes, 'set-aside');
    this.#trusted = join(sandboxes, 'trusted');
  }

  move(path: string): SetAside {
    const id = randomBytes(3).toString('hex');
    makeFolder(join(this.#folder, id));
    const moveTo = (keptAt: string) => {
      const record: SetAside = { version: 1, id, path, keptAt, at: Date.now() };
      replaceFile(join(this.#folder, `${id}.json`), JSON.stringify(record));
      renameSync(path, keptAt);
      return record;
    };
    try {
      return moveTo(join(this.#folder, id, basename(path)));
    } catch {
      // The sessions folder is on another file system. Under this name nothing runs it either.
      return moveTo(`${path}.set-aside-${id}`);
    }
  }

  /** Oldest first. */
  list(): SetAside[] {
    return namesIn(this.#folder)
      .flatMap(
        (name) =>
          (name.endsWith('.json') && recordSchema.safeParse(parseJson(readText(join(this.#folder, name)))).data) || [],
      )
      .filter(({ keptAt }) => look(keptAt))
      .sort((a, b) => a.at - b.at);
  }

  restore({ id, path, keptAt }: SetAside): void {
    this.trust(path, keptAt);
    renameSync(keptAt, path);
    for (const name of [`${id}.json`, id]) rmSync(join(this.#folder, name), { recursive: true, force: true });
  }

  /** Remembers that the owner has had this content at `path`, so that it may come back, as when they switch branches. */
  trust(path: string, now = path): void {
    makeFolder(this.#trusted);
    for (const digest of digestsOf(path, now) ?? []) writeFileSync(join(this.#trusted, digest), '');
  }

  isTrusted(path: string): boolean {
    const digests = digestsOf(path, path);
    return !!digests?.length && digests.every((digest) => look(join(this.#trusted, digest)));
  }
}

/** One for each file at or below `now`, of its content and the name that it has below `path`. Nothing if there are too many. */
function digestsOf(path: string, now: string): string[] | undefined {
  const [digests, left] = [[] as string[], ['']];
  let bytes = 0;
  try {
    for (const below of left) {
      const found = look(now + below);
      bytes += found?.size ?? 0;
      if (!found || left.length > MOST.files || bytes > MOST.bytes) return undefined;
      if (found.isDirectory())
        left.push(
          ...readdirSync(now + below)
            .slice(0, MOST.files)
            .map((name) => `${below}/${name}`),
        );
      else
        digests.push(
          sha256(
            `${path}${below}\0${found.isFile() ? sha256(readPlain(now + below, found.size)) : readlinkSync(now + below)}`,
          ),
        );
    }
  } catch {
    return undefined;
  }
  return digests;
}

/** The sandbox may have swapped in a link, or a FIFO that would block. */
function readPlain(path: string, size: number): Buffer {
  return withFile(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK, (descriptor) =>
    readAt(descriptor, 0, size + 1),
  );
}
