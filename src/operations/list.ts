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
import { terminalClose } from './terminals/close.js';
import { terminalMacro } from './terminals/macro.js';
import { terminalMouse } from './terminals/mouse.js';
import { terminalOpen } from './terminals/open.js';
import { terminalRead } from './terminals/read.js';
import { terminalRecording } from './terminals/recording.js';
import { terminalResize } from './terminals/resize.js';
import { terminalRun } from './terminals/run.js';
import { terminalScreen } from './terminals/screen.js';
import { terminalSend } from './terminals/send.js';
import { terminals } from './terminals/terminals.js';

/** All that the gateway can do. The routes and the list in /context are made from this. */
export const OPERATIONS: readonly Operation[] = [
  shell,
  callback,
  cancel,
  history,
  session,
  sessionStop,
  sessions,
  terminalOpen,
  terminalRun,
  terminalSend,
  terminalScreen,
  terminalRead,
  terminalMouse,
  terminalResize,
  terminalClose,
  terminalRecording,
  terminalMacro,
  terminals,
  defineContext(() => OPERATIONS),
  health,
  metrics,
];
