import { createHash } from 'node:crypto';
import { GatewayError, quoted } from '../base/errors.js';
import { Locks } from '../base/locks.js';
import type { FileInfo, HostFiles, WriteRequest } from '../hosts/host-files.js';
import type { Edit } from './edit-bytes.js';
import { checkName, detectEncoding, encodeExactly, SAMPLE_BYTES } from './encodings.js';
import { changedSinceRead, octal, requireRegular, sha256Of, withRegular } from './file-access.js';
import { workOutEdit } from './work-out-edit.js';

// An edit holds the file in memory several times over.
const MAX_EDIT_BYTES = 64 * 1024 * 1024;
const NOT_ATOMIC =
  'The file was overwritten in place, since replacing it would have changed its owner, or its folder is not writable.';

/** Changes to one file take turns, whichever session and link they come by. */
const turns = new WeakMap<HostFiles, Locks>();

export interface Changed {
  size: number;
  mode: string;
  sha256: string;
  notes: string[];
}

export interface Writing extends Pick<WriteRequest, 'append' | 'mode'> {
  /** Text is encoded here, and bytes are taken as they are. */
  content: string | WriteRequest['chunks'];
  encoding: string | undefined;
  ifSha256: string | undefined;
  /** Throws if the file is not to be changed after all. */
  confirm?(): void;
}

export function writeFile(
  files: HostFiles,
  path: string,
  options: Writing,
): Promise<Changed & { created: boolean; written: number }> {
  return withLock(files, path, async (real) => {
    const old = await files.stat(real);
    if (old || path.endsWith('/')) requireRegular(path, old ?? { kind: 'directory' });
    const hashNow = () => withRegular(files, real, sha256Of);
    const check = async () => {
      const now = options.ifSha256 && old ? await hashNow() : undefined;
      if (now !== options.ifSha256) throw changedSinceRead(path, now);
    };
    await check();

    const { content, append, mode } = options;
    const source =
      typeof content === 'string'
        ? [encodeExactly(content, await encodingFor(files, real, options, old), 'content')]
        : content;
    const hash = createHash('sha256');
    let written = 0;
    async function* chunks() {
      for await (const chunk of source) {
        hash.update(chunk);
        written += chunk.length;
        yield chunk;
      }
    }
    // An upload may take minutes.
    const beforeCommit = async () => {
      if (!isSame(old, await files.stat(real))) await check();
      options.confirm?.();
    };
    const { atomic } = await files.write(real, { chunks: chunks(), append, mode, beforeCommit });
    const sha256 = append && old ? await hashNow() : hash.digest('hex');
    return { ...(await describe(files, real, atomic)), sha256, created: !old, written };
  });
}

export function editFile(
  files: HostFiles,
  edit: Edit,
  dryRun: boolean,
): Promise<Changed & { diff: string; count: number; changed: boolean }> {
  const { path } = edit;
  return withLock(files, path, async (real) => {
    const { info, bytes } = await withRegular(files, path, async (file) => {
      if (file.size > MAX_EDIT_BYTES) throw tooLarge(path, file.size);
      return { info: file, bytes: await file.read(0, file.size) };
    });
    const {
      bytes: after,
      hashes: [was, sha256],
      ...edited
    } = await workOutEdit(bytes, edit);
    const result = { ...edited, changed: sha256 !== was };
    if (dryRun || !result.changed)
      return { ...result, size: bytes.length, mode: octal(info.mode), sha256: was, notes: [] };

    const beforeCommit = async () => {
      if (!isSame(info, await files.stat(real))) throw changedSinceRead(path, await withRegular(files, real, sha256Of));
    };
    const { atomic } = await files.write(real, {
      chunks: [Buffer.from(after.buffer, after.byteOffset, after.length)],
      append: false,
      mode: undefined,
      beforeCommit,
    });
    return { ...result, ...(await describe(files, real, atomic)), sha256 };
  });
}

async function withLock<T>(files: HostFiles, path: string, task: (realPath: string) => Promise<T>): Promise<T> {
  const real = await files.realPath(path);
  const queues = turns.get(files) ?? new Locks();
  turns.set(files, queues);
  return queues.run(real, () => task(real));
}

/** Text that is appended has to be in the file's own encoding. */
async function encodingFor(
  files: HostFiles,
  path: string,
  { append, encoding }: Writing,
  old: FileInfo | undefined,
): Promise<string> {
  const sample = append && old && (await withRegular(files, path, (file) => file.read(0, SAMPLE_BYTES)));
  return (sample ? detectEncoding(sample, encoding)?.name : encoding && checkName(encoding)) || 'utf-8';
}

async function describe(files: HostFiles, path: string, atomic: boolean): Promise<Omit<Changed, 'sha256'>> {
  const info = await files.stat(path);
  return { size: info?.size ?? 0, mode: octal(info?.mode ?? 0), notes: atomic ? [] : [NOT_ATOMIC] };
}

function isSame(before: FileInfo | undefined, now: FileInfo | undefined): boolean {
  return before?.size === now?.size && before?.modifiedAt === now?.modifiedAt;
}

function tooLarge(path: string, size: number): GatewayError {
  return new GatewayError(
    'file_too_large',
    `${quoted(path)} has ${size} bytes, and an edit takes up to 64 MB`,
    'Nothing was changed. Use sed or the like in /shell.',
  );
}
