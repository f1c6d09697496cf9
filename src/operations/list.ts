import { callback } from './commands/callback.js';
import { cancel } from './commands/cancel.js';
import { history } from './commands/history.js';
import { shell } from './commands/shell.js';
import { defineContext } from './gateway/context.js';
import { health } from './gateway/health.js';
import { metrics } from './gateway/metrics.js';
import type { Operation } from './operation.js';
import { session } from './sessions/session.js';
import { sessionStop } from './sessions/session-stop.js';
import { sessions } from './sessions/sessions.js';

/** All that the gateway can do. The routes and the list in /context are made from this. */
export const OPERATIONS: readonly Operation[] = [
  shell,
  callback,
  cancel,
  history,
  session,
  sessionStop,
  sessions,
  defineContext(() => OPERATIONS),
  health,
  metrics,
];
