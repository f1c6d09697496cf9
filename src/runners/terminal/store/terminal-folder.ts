import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { ifPresent, makeFolder } from '../../../base/files.js';
import { orDamage, readRecord } from '../../../store/records.js';
import type { Session } from '../../../store/sessions/session.js';
import { isValidName } from '../../../store/sessions/session-names.js';
import { TerminalFiles, type TerminalRecord } from './terminal-files.js';

const recordSchema: z.ZodType<TerminalRecord> = z.lazy(() =>
  z.object({
    version: z.literal(1),
    cmd: z.string().nullable(),
    profile: z.string().nullable(),
    args: z.string().nullable(),
    host: z.string().nullable().default(null),
    key: z.string().optional(),
    key_id: z.string().optional(),
    sandbox: z.string().optional(),
    started_at: z.string(),
    started_in: z.string(),
    cwd: z.string(),
    cols: z.int().min(1),
    rows: z.int().min(1),
    output_gap: z.boolean(),
    ending: z
      .object({
        reason: z.enum(['exit', 'closed', 'idle', 'output_limit']),
        exit_code: z.int().nullable(),
        signal: z.string().nullable(),
        ended_at: z.string(),
      })
      .nullable(),
  }),
);

/** What is stored of one start of a terminal. Each `open` under the same name begins another generation. */
export class TerminalFolder extends TerminalFiles {
  private constructor(
    readonly session: Session,
    name: string,
    readonly generation: number,
    record: TerminalRecord,
  ) {
    super(name, join(rootOf(session), name, String(generation)), record);
  }

  static create(session: Session, name: string, record: TerminalRecord): TerminalFolder {
    const folder = new TerminalFolder(session, name, (generationsOf(session, name).at(-1) ?? 0) + 1, record);
    try {
      makeFolder(folder.path);
      folder.update({});
      return folder;
    } catch (error) {
      folder.remove();
      throw error;
    }
  }

  /** Without `generation`, the latest. Throws if its record is damaged. */
  static find(session: Session, name: string, generation?: number): TerminalFolder | undefined {
    for (const number of generation ? [generation] : generationsOf(session, name).reverse()) {
      const path = join(rootOf(session), name, String(number), 'terminal.json');
      const remedy = "Use a terminal of another name. The machine's owner can restore the file, or delete its folder.";
      const record = readRecord(path, recordSchema, remedy);
      if (record) return new TerminalFolder(session, name, number, record);
    }
    return undefined;
  }

  /** Takes in what the terminal's holder has written, if that can be read. */
  reload(): void {
    try {
      this.record = TerminalFolder.find(this.session, this.name, this.generation)?.record ?? this.record;
    } catch {
      // The next request for this terminal reads the file again, and reports what is wrong.
    }
  }

  remove(): void {
    rmSync(this.path, { recursive: true, force: true });
  }
}

export function terminalNames(session: Session): string[] {
  return (ifPresent(() => readdirSync(rootOf(session))) ?? []).filter(isValidName).sort();
}

/** All generations whose records can be read. */
export function storedGenerations(session: Session, name: string): TerminalFolder[] {
  return generationsOf(session, name)
    .map((generation) => orDamage(() => TerminalFolder.find(session, name, generation)))
    .filter((folder) => folder instanceof TerminalFolder);
}

function generationsOf(session: Session, name: string): number[] {
  const entries = ifPresent(() => readdirSync(join(rootOf(session), name))) ?? [];
  return entries
    .filter((entry) => /^[1-9]\d*$/.test(entry))
    .map(Number)
    .sort((a, b) => a - b);
}

function rootOf(session: Session): string {
  return join(session.privateFolder, 'terminals');
}
