import { decodeTextFile } from '../base/text-files.js';
import type { HostFiles } from '../hosts/host-files.js';
import { withRegular } from './file-access.js';

const MAX_BYTES = 4 * 1024 * 1024;

/** A project's own configuration file. Gives `undefined` for anything that cannot be read as one. */
export function readSmallText(files: HostFiles, path: string): Promise<string | undefined> {
  return withRegular(files, path, async (file) =>
    decodeTextFile(await file.read(0, Math.min(file.size, MAX_BYTES))),
  ).catch(() => undefined);
}
