import { constants } from 'node:fs';
import { lstat, mkdir, open, readdir, readlink, realpath, stat, symlink, unlink } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { absent } from '../../base/files.js';
import { BOOT_ID } from '../../base/process-table.js';
import type { DirectoryEntry, HostFiles, OpenFile } from '../host-files.js';
import { fileInfo } from '../host-files.js';

// Files in /proc and /sys do not tell their size, so small ones are read whole to find it.
const UNSURE_SIZE = 4096;
const MAX_UNSIZED_BYTES = 16 * 1024 * 1024;

export function localFiles(home: string): HostFiles {
  return {
    home,
    platform: process.platform,
    machine: BOOT_ID,
    stat: (path) => stat(path).then(fileInfo, absent),
    realPath,
    open: openFile,
    names: (directory) => readdir(directory),
    list,
    async makeDirectory(path, mode) {
      await mkdir(dirname(path), { recursive: true });
      await mkdir(path, { recursive: true, mode });
    },
    async makeLink(path, target) {
      if ((await lstat(path).catch(absent))?.isSymbolicLink()) await unlink(path);
      await symlink(target, path);
    },
    draft: async (path, request) => (await import('./local-write.js')).draftLocalFile(path, request),
  };
}

async function realPath(path: string): Promise<string> {
  const found = await realpath(path).catch(absent);
  if (found) return found;
  const folder = await realPath(dirname(path));
  const own = join(folder, basename(path));
  const target = (await lstat(own).catch(absent))?.isSymbolicLink() && (await readlink(own));
  return target ? realPath(isAbsolute(target) ? target : `${folder}/${target}`) : own;
}

async function openFile(path: string): Promise<OpenFile> {
  const handle = await open(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  const close = () => handle.close();
  const readAt = async (position: number, length: number) => {
    const buffer = Buffer.allocUnsafe(length);
    let filled = 0;
    for (let count = 1; count > 0 && filled < length; filled += count) {
      count = (await handle.read(buffer, filled, length - filled, position + filled)).bytesRead;
    }
    return buffer.subarray(0, filled);
  };
  try {
    const info = fileInfo(await handle.stat());
    if (info.kind !== 'file') throw Object.assign(new Error('not a regular file'), { code: 'EINVAL' });
    if (info.size > UNSURE_SIZE) {
      return {
        ...info,
        close,
        read: (position, length) => readAt(position, Math.max(0, Math.min(length, info.size - position))),
      };
    }
    let bytes = await readAt(0, 2 * UNSURE_SIZE);
    if (bytes.length > UNSURE_SIZE) bytes = await readAt(0, MAX_UNSIZED_BYTES);
    return {
      ...info,
      size: bytes.length,
      close,
      read: async (position, length) => Buffer.from(bytes.subarray(position, position + length)),
    };
  } catch (error) {
    await close();
    throw error;
  }
}

async function list(directory: string): Promise<DirectoryEntry[]> {
  // As bytes, so that a name that is not UTF-8 is still listed.
  const names = (await readdir(directory, 'buffer')).sort(Buffer.compare);
  const describe = async (name: Buffer) => {
    const path = Buffer.concat([Buffer.from(`${directory}/`), name]);
    const stats = await lstat(path).catch(absent);
    const target = stats?.isSymbolicLink() ? await readlink(path).catch(() => null) : null;
    return stats ? [{ ...fileInfo(stats), name: name.toString(), target }] : [];
  };
  const entries: DirectoryEntry[] = [];
  // A few at a time, since tickets are synced through the same threads.
  for (let at = 0; at < names.length; at += 32)
    entries.push(...(await Promise.all(names.slice(at, at + 32).map(describe))).flat());
  return entries;
}
