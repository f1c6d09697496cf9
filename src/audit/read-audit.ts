import { createReadStream, openSync } from 'node:fs';
import { basename } from 'node:path';
import { ifPresent } from '../base/files.js';
import { currentPath, FIRST_HASH, readHead, readLine, rotatedFiles } from './audit-files.js';

const MAX_PROBLEMS = 20;

export interface AuditLine {
  /** Its file and line. */
  where: string;
  text: string;
  /** Whether its line end is there. */
  whole: boolean;
}

/** Oldest first. The files are opened at once, so that a running gateway's rotation hides none. */
export async function* auditLines(folder: string): AsyncGenerator<AuditLine> {
  for (const { name, fd } of openAll(folder)) {
    let [rest, number] = ['', 0];
    for await (const chunk of createReadStream('', { fd, encoding: 'utf8' })) {
      const lines = (rest + chunk).split('\n');
      rest = lines.pop() ?? '';
      for (const text of lines) yield { where: `${name}:${++number}`, text, whole: true };
    }
    if (rest) yield { where: `${name}:${number + 1}`, text: rest, whole: false };
  }
}

export async function verifyAudit(folder: string): Promise<{ problems: string[]; lines: number; hash: string }> {
  // The head first: a running gateway only adds to what it describes.
  const head = readHead(folder);
  const problems: string[] = [];
  let before: { seq: number; hash: string | undefined } | undefined;
  let lines = 0;
  for await (const { where, text, whole } of auditLines(folder)) {
    const line = readLine(text);
    // The last line may be one that is still being written.
    if (!whole && !line && before && before.seq >= (head?.last ?? 0)) break;
    // The head is read again for the first line, since a rotation may have removed older ones meanwhile.
    const expected = before
      ? before.seq + 1
      : Math.min(readHead(folder)?.first ?? 1, line?.seq ?? Number.MAX_SAFE_INTEGER);
    if (!line) problems.push(`${where} has been altered.`);
    else if (line.seq > expected) problems.push(`${missing(expected, line.seq - 1)} before ${where}.`);
    else if (line.seq < expected) problems.push(`${where} is out of order, or has been inserted.`);
    else if (line.prev !== (before ? (before.hash ?? line.prev) : line.seq === 1 ? FIRST_HASH : line.prev))
      problems.push(`The line before ${where} has been replaced.`);
    else if (line.seq === head?.last && line.hash !== head.hash) problems.push(`${where} has been replaced.`);
    before = line ?? { seq: expected, hash: undefined };
    lines++;
    if (problems.length >= MAX_PROBLEMS) return { problems, lines, hash: '' };
  }
  const last = before?.seq ?? (head?.first ?? 1) - 1;
  if (head && last < head.last) problems.push(`${missing(last + 1, head.last)} at the end.`);
  if (!head && lines > 0) problems.push('head.json is missing or damaged, so lines may have been cut from the end.');
  return { problems, lines, hash: before?.hash ?? FIRST_HASH };
}

function missing(from: number, to: number): string {
  return from === to ? `Entry ${from} has been removed` : `Entries ${from} to ${to} have been removed`;
}

function openAll(folder: string): { name: string; fd: number }[] {
  const list = () => [...rotatedFiles(folder).map(({ path }) => path), currentPath(folder)];
  const paths = list();
  const files = paths.flatMap((path) => ifPresent(() => ({ name: basename(path), fd: openSync(path, 'r') })) ?? []);
  return String(list()) === String(paths) ? files : openAll(folder);
}
