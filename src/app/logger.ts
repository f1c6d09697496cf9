import pino, { type Logger } from 'pino';
import type { Settings } from '../base/settings.js';
import { maskFor } from '../output/configured-mask.js';

// If stderr is not being read, or its disk is full, lines past this are dropped rather than hold up commands.
const MAX_WAITING_BYTES = 1024 * 1024;

/** JSON lines on stderr, with secrets masked whatever is logged. */
export function createLogger(settings: Settings): Logger {
  const destination = pino.destination({ dest: 2, sync: false, maxLength: MAX_WAITING_BYTES });
  destination.on('error', () => {});
  return pino({ level: settings.LOG_LEVEL, base: null, hooks: { streamWrite: maskFor(settings) } }, destination);
}
