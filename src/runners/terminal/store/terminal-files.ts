import { statSync } from 'node:fs';
import { join } from 'node:path';
import { replaceFile } from '../../../base/files.js';
import type { RawOutput } from '../../../output/raw-output.js';

// docs/tickets.md describes these files.

export type EndReason = 'exit' | 'closed' | 'idle' | 'output_limit';

export interface TerminalRecord {
  version: 1;
  cmd: string | null;
  profile: string | null;
  args: string | null;
  host: string | null;
  /** These three are for a named key, as in a ticket. */
  key?: string | undefined;
  key_id?: string | undefined;
  sandbox?: string | undefined;
  started_at: string;
  started_in: string;
  /** These three are as last seen. */
  cwd: string;
  cols: number;
  rows: number;
  output_gap: boolean;
  /** A terminal that has none, and is not live, was lost. */
  ending: { reason: EndReason; exit_code: number | null; signal: string | null; ended_at: string } | null;
}

/** The files of one start of a terminal. While it is live, only its holder writes to them. */
export class TerminalFiles {
  readonly outputPath: string;
  readonly timingPath: string;
  readonly checkpointPath: string;

  constructor(
    readonly name: string,
    readonly path: string,
    public record: Readonly<TerminalRecord>,
  ) {
    this.outputPath = join(path, 'output');
    this.timingPath = join(path, 'timing');
    this.checkpointPath = join(path, 'checkpoint.json');
  }

  get output(): RawOutput {
    return { path: this.outputPath, start: 0, bytes: statSync(this.outputPath, { throwIfNoEntry: false })?.size ?? 0 };
  }

  /** The change holds in memory even if the disk refuses it. */
  update(changes: Partial<TerminalRecord>): void {
    this.record = { ...this.record, ...changes };
    replaceFile(join(this.path, 'terminal.json'), `${JSON.stringify(this.record)}\n`);
  }
}
