import { basename } from 'node:path';
import { GatewayError, quoted } from '../base/errors.js';
import type { DirectoryEntry, FileInfo, FileKind, HostFiles, WriteRequest } from '../hosts/host-files.js';
import { lockFile } from './change-file.js';
import { aboutFile, chunksOf, notFound, requireRegular, withRegular } from './file-access.js';

const MAX_ENTRIES = 100_000;
// Several files are copied at once, so that their round trips overlap.
const FILES_AT_ONCE = 8;
const SMALL_BYTES = 256 * 1024;

export interface End {
  files: HostFiles;
  path: string;
}

export interface CopyPlan {
  from: End;
  to: End;
  /** Where the file or folder will be. */
  root: string;
  items: Item[];
}

export interface Copied {
  /** Where the file or folder now is. */
  to: string;
  files: number;
  folders: number;
  links: number;
  bytes: number;
  /** Each with its reason. */
  skipped: string[];
  /** What stopped it after part had been copied. */
  failure?: GatewayError;
}

/** `path` is empty for the top, and else starts with a slash. */
type Item = FileInfo & { path: string; target?: string | null };

/** Lists all that a copy will write, so that each path can be judged before any is written. */
export async function planCopy(from: End, to: End): Promise<CopyPlan> {
  const top = await aboutFile(from.path, () => from.files.stat(from.path));
  if (!top) throw notFound(from.path);
  if (top.kind !== 'directory') requireRegular(from.path, top);
  const root = await aboutFile(to.path, async () => {
    const into = top.kind === 'file' && (to.path.endsWith('/') || (await to.files.stat(to.path))?.kind === 'directory');
    return to.files.realPath(into ? `${to.path}/${basename(from.path)}` : to.path);
  });
  return { from, to, root, items: await listAll(from, top) };
}

/** Copies a file, or what a folder holds. Each file arrives whole or not at all; links stay links; nothing is deleted. */
export async function copyTree(plan: CopyPlan, signal: AbortSignal): Promise<Copied> {
  const { to, root, items } = plan;
  const copied: Copied = { to: root, files: 0, folders: 0, links: 0, bytes: 0, skipped: [] };
  const there = new Map<string, FileKind>();
  const barred: string[] = [];
  const copyLeaf = async (item: Item, target: string, existing: FileKind | undefined) => {
    if (item.kind === 'symlink' && item.target) {
      await to.files.makeLink(target, item.target);
      copied.links++;
    } else if (item.kind === 'file') {
      requireRegular(target, { kind: existing ?? 'file' });
      const size = await copyFile(plan, item, target, existing === undefined, signal);
      copied.files++;
      copied.bytes += size;
    } else copied.skipped.push(`${item.path.slice(1)} (a ${item.kind})`);
  };

  const copyOne = async (item: Item) => {
    signal.throwIfAborted();
    // A link that an earlier copy brought must not lead this one out of its folder.
    const inTheWay = there.get(item.path) === 'symlink' && item.kind !== 'symlink';
    if (inTheWay || barred.some((folder) => item.path.startsWith(folder))) {
      if (item.kind === 'directory') barred.push(`${item.path}/`);
      copied.skipped.push(`${item.path.slice(1)} (a symbolic link is in its place)`);
      return;
    }
    const target = root === '/' ? item.path || '/' : root + item.path;
    await aboutFile(target, async () => {
      const existing = item.path ? there.get(item.path) : (await to.files.stat(target))?.kind;
      if (item.kind !== 'directory') return copyLeaf(item, target, existing);
      if (existing && existing !== 'directory')
        throw new GatewayError(
          'file_refused',
          `${quoted(target)} is not a folder`,
          'Nothing was changed. Choose another `to`.',
        );
      if (!existing) await to.files.makeDirectory(target, (item.mode & 0o1777) | 0o700);
      for (const { name, kind } of existing ? await to.files.list(target) : []) there.set(`${item.path}/${name}`, kind);
      copied.folders++;
    });
  };
  try {
    for (const item of items) if (item.kind === 'directory') await copyOne(item);
    const files = items.filter(({ kind }) => kind !== 'directory' && kind !== 'symlink');
    const links = items.filter(({ kind }) => kind === 'symlink');
    await inParallel(files, copyOne);
    await inParallel(links, copyOne);
  } catch (error) {
    if (!(error instanceof GatewayError) || copied.files + copied.folders === 0) throw error;
    copied.failure = error;
  }
  return copied;
}

/** Gives its size. */
async function copyFile(
  { from, to }: CopyPlan,
  item: Item,
  target: string,
  isNew: boolean,
  signal: AbortSignal,
): Promise<number> {
  const source = from.path + item.path;
  const mode = item.mode & 0o777;
  const write = (chunks: WriteRequest['chunks']) =>
    aboutFile(target, async () => {
      const draft = await to.files.draft(target, { chunks, append: false, mode });
      const unlock = await lockFile(to.files, target, signal).catch(async (error) => {
        await draft.discard();
        throw error;
      });
      await draft.commit().finally(unlock);
    });
  // The top file may be one in /proc, which does not tell its size, and its folder may have yet to be made.
  if (item.path && item.size <= SMALL_BYTES) {
    const bytes = await aboutFile(
      source,
      () =>
        from.files.readSmall?.(source, SMALL_BYTES) ??
        withRegular(from.files, source, (file) => file.read(0, file.size)),
    );
    await ((isNew && to.files.createSmall?.(target, bytes, mode)) || write([bytes]));
    return bytes.length;
  }
  return aboutFile(source, () =>
    withRegular(from.files, source, async (file) => {
      async function* chunks() {
        for await (const chunk of chunksOf(file)) {
          signal.throwIfAborted();
          yield chunk;
        }
      }
      await write(chunks());
      return file.size;
    }),
  );
}

/** All is listed first, so that a folder can be copied into itself. */
async function listAll({ files, path }: End, top: FileInfo): Promise<Item[]> {
  const items: Item[] = [{ ...top, path: '' }];
  for (const folder of items) {
    if (folder.kind !== 'directory') continue;
    for (const entry of await aboutFile(path + folder.path, () => files.list(path + folder.path))) {
      checkName(entry, path + folder.path);
      if (items.push({ ...entry, path: `${folder.path}/${entry.name}` }) <= MAX_ENTRIES) continue;
      const hint = 'Nothing was copied. Copy its parts, or pack it into one file with tar.';
      throw new GatewayError(
        'file_too_large',
        `${quoted(path)} holds more than ${MAX_ENTRIES} files and folders`,
        hint,
      );
    }
  }
  return items;
}

/** The other machine may be hostile. */
function checkName({ name }: DirectoryEntry, folder: string): void {
  if (!/^\.{0,2}$|[/\0\uFFFD]/.test(name)) return;
  const hint = 'Nothing was copied. A name must be UTF-8. Rename it, or pack the folder into one file with tar.';
  throw new GatewayError('file_refused', `${quoted(folder)} holds a name that cannot be copied: ${quoted(name)}`, hint);
}

/** Stops at the first failure, once those that are under way have ended. */
async function inParallel(items: Item[], task: (item: Item) => Promise<void>): Promise<void> {
  const waiting = items.toReversed();
  const work = async () => {
    try {
      for (let item = waiting.pop(); item; item = waiting.pop()) await task(item);
    } finally {
      waiting.length = 0;
    }
  };
  for (const result of await Promise.allSettled(Array.from({ length: FILES_AT_ONCE }, work))) {
    if (result.status === 'rejected') throw result.reason;
  }
}
