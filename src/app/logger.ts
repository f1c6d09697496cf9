import pino, { type DestinationStream, type Logger } from 'pino';
import type { Settings } from '../base/settings.js';
import { maskFor } from '../output/configured-mask.js';

// If stderr is not being read, or its disk is full, lines past this are dropped rather than hold up commands.
const MAX_WAITING_BYTES = 1024 * 1024;
// Each write is a trip through the thread pool, so lines that follow another within this time share one.
const GATHER_MS = 50;

/** JSON lines on stderr, with secrets masked whatever is logged. */
export function createLogger(settings: Settings): Logger {
  const destination = pino.destination({ dest: 2, sync: false, maxLength: MAX_WAITING_BYTES });
  destination.on('error', () => {});
  const options = { level: settings.LOG_LEVEL, base: null, hooks: { streamWrite: maskFor(settings) } };
  return pino(options, gathering(destination));
}

function gathering(destination: DestinationStream): DestinationStream {
  let waiting = '';
  let timer: NodeJS.Timeout | undefined;
  const flush = () => {
    if (waiting) destination.write(waiting);
    timer = waiting ? setTimeout(flush, GATHER_MS) : undefined;
    waiting = '';
  };
  return {
    write(line) {
      waiting += line;
      if (!timer) flush();
    },
  };
}
