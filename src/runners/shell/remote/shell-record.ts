import { join } from 'node:path';
import { z } from 'zod';
import { makeFolder, namesIn, parseJson, readText, replaceFile } from '../../../base/files.js';
import { originSchema } from '../../../hosts/place.js';
import { labelSchema } from '../job-file.js';

const recordSchema = z.object({
  version: z.literal(1),
  origin: originSchema,
  folder: z.string(),
  label: labelSchema,
  /** The command was stopped while its host could not be reached, so its processes have yet to be ended. */
  owed: z.boolean(),
});

/** Tells a later gateway where a job is that has not been collected. It is kept where the far end cannot write. */
export type ShellRecord = z.infer<typeof recordSchema>;

export function writeShellRecord(path: string, record: ShellRecord): void {
  makeFolder(join(path, '..'));
  replaceFile(path, JSON.stringify(record));
}

export function readShellRecords(folder: string): { path: string; record: ShellRecord }[] {
  return namesIn(folder).flatMap((name) => {
    const path = join(folder, name);
    const record = name.endsWith('.json') ? recordSchema.safeParse(parseJson(readText(path))).data : undefined;
    return record ? { path, record } : [];
  });
}
