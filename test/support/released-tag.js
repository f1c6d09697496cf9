import { createHash } from 'node:crypto';
import { join } from 'node:path';

/** The nine digits with which version 0.1.0 starts the tag of each of a session's processes. */
export function releasedTag(sessionsFolder, session) {
  return String(1e8 + (createHash('sha256').update(join(sessionsFolder, session)).digest().readUInt32BE() % 9e8));
}
