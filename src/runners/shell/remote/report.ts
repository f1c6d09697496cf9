import { parseStat } from '../../../base/process-table.js';
import { splitFields } from '../../../hosts/connection/frames.js';
import type { Dump } from '../../../store/sessions/snapshot.js';
import { parseRelay, parseStatus, type RelayStatus, type WorkerStatus } from '../job-file.js';
import { readDump } from '../read-dump.js';

// The directory goes into tickets and lists, which the far end must not be able to bloat.
const MAX_DIRECTORY_CHARS = 16_384;

/** What shells.sh says about a job. */
export interface Report {
  /** Where `bytes` start in the output. */
  offset: number;
  bytes: Buffer;
  /** Of all output so far. An unasked report leaves it out if it does not hold all of that. */
  size: number | undefined;
  gap: boolean;
  /** The shell has ended, in order or not. */
  gone: 'closed' | 'dead' | undefined;
  /** Nothing reads the command's pipe any more. */
  silent: boolean;
  /** The relay is at work, and so may hold bytes that are not counted yet. */
  copying: boolean;
  /** By the gateway's clock. */
  statusWrittenAt: number;
  status: WorkerStatus | undefined;
  relay: RelayStatus | undefined;
  dump(): Promise<Dump | undefined>;
}

/** Gives `undefined` for a report on another job. */
export function parseReport(body: Buffer, job: number): Report | undefined {
  const { fields, rest } = splitFields(body, 18);
  const [
    ,
    reported,
    offset,
    size,
    firstLine,
    gone,
    silent,
    copier = '',
    written,
    now,
    status,
    relay,
    base = '',
    ...dump
  ] = fields;
  if (reported !== String(job) || dump.length < 5) return undefined;
  return {
    offset: count(offset),
    bytes: rest,
    size: size ? count(size) : undefined,
    gap: firstLine?.includes('gap') ?? false,
    gone: gone === 'closed' ? gone : gone ? 'dead' : undefined,
    silent: !!silent,
    copying: parseStat(copier)?.asleep === false,
    statusWrittenAt: Date.now() - count(String((Number(now) - Number(written)) * 1000)),
    status: parseStatus(status, job),
    relay: parseRelay(relay, job),
    async dump() {
      const state = await readDump({ text: dump.join('\0'), job, base });
      return state && state.cwd.length <= MAX_DIRECTORY_CHARS ? state : undefined;
    },
  };
}

function count(text = ''): number {
  return Math.min(Math.max(Math.floor(Number(text)) || 0, 0), Number.MAX_SAFE_INTEGER);
}
