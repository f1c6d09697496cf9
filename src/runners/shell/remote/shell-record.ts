import { rmSync } from 'node:fs';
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

/** One shell's record, which exists from the preparing of a job until it has been collected. */
export class ShellRecordFile {
  constructor(
    private readonly path: string,
    public current?: ShellRecord,
  ) {}

  save(record: ShellRecord): void {
    makeFolder(join(this.path, '..'));
    replaceFile(this.path, JSON.stringify(record));
    this.current = record;
  }

  remove(): void {
    this.current = undefined;
    rmSync(this.path, { force: true });
  }
}

/** One that is damaged is left as it is, and its ticket is then reported as lost. */
export function readShellRecords(folder: string): { file: ShellRecordFile; record: ShellRecord }[] {
  return namesIn(folder).flatMap((name) => {
    const path = join(folder, name);
    const record = name.endsWith('.json') ? recordSchema.safeParse(parseJson(readText(path))).data : undefined;
    return record ? { file: new ShellRecordFile(path, record), record } : [];
  });
}
