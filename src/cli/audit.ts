import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { postedEntries } from '../audit/audit-files.js';
import { auditLines, verifyAudit } from '../audit/read-audit.js';
import { StartupError, systemCode } from '../base/errors.js';
import type { Flags } from './flags.js';
import { ownGateway } from './owner.js';

export async function audit(flags: Flags): Promise<void> {
  const folder = (await ownGateway()).data.audit;
  if (flags.verify) return verify(folder);
  // Read first, and passed over if the gateway chains one meanwhile.
  const posted = new Set(postedEntries(folder).map(({ entry }) => JSON.stringify(entry).slice(1, -1)));
  async function* lines() {
    for await (const { text } of auditLines(folder)) {
      for (const fields of posted) if (text.includes(fields)) posted.delete(fields);
      yield `${text}\n`;
    }
    for (const fields of posted) yield `{${fields}}\n`;
  }
  await pipeline(Readable.from(lines()), process.stdout, { end: false }).catch((error) => {
    if (systemCode(error) !== 'EPIPE') throw error;
  });
}

async function verify(folder: string): Promise<void> {
  const { problems, lines, hash } = await verifyAudit(folder);
  for (const problem of problems) console.log(problem);
  if (problems.length > 0) throw new StartupError(`The audit log in ${folder} is not as it was written.`);
  console.log(lines === 0 ? 'The audit log is empty.' : `The audit log is intact. Lines: ${lines}. Last hash: ${hash}`);
}
