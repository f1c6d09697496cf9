import { rm } from 'node:fs/promises';
import { ageInDays } from '../../../store/retention.js';
import type { Session } from '../../../store/sessions/session.js';
import { storedGenerations, type TerminalFolder, terminalNames } from './terminal-folder.js';

/** Removes the ended terminals that nothing has written to for `days`. */
export async function removeOldTerminals(
  session: Session,
  days: number,
  live: { folder: TerminalFolder }[],
): Promise<void> {
  for (const name of terminalNames(session)) {
    for (const folder of storedGenerations(session, name)) {
      if (live.some((terminal) => terminal.folder.path === folder.path)) continue;
      const ages = await Promise.all([folder.path, folder.outputPath].map(ageInDays));
      if (Math.min(...ages) > days) await rm(folder.path, { recursive: true, force: true });
    }
  }
}
