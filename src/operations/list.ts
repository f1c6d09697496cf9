import { callback } from './commands/callback.js';
import { cancel } from './commands/cancel.js';
import { history } from './commands/history.js';
import { shell } from './commands/shell.js';
import { fileEdit } from './files/edit.js';
import { fileList } from './files/list.js';
import { fileRead } from './files/read.js';
import { fileSearch } from './files/search.js';
import { fileWrite } from './files/write.js';
import { defineContext } from './gateway/context.js';
import { health } from './gateway/health.js';
import { metrics } from './gateway/metrics.js';
import type { Operation } from './operation.js';
import { session } from './sessions/session.js';
import { sessionStop } from './sessions/session-stop.js';
import { sessions } from './sessions/sessions.js';
import { taskRun } from './tasks/run.js';
import { taskSet } from './tasks/set.js';
import { tasks } from './tasks/tasks.js';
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

/** All that the gateway can do. The routes, the MCP tools, OpenAPI and the list in /context are made from this. */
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
  fileRead,
  fileWrite,
  fileEdit,
  fileList,
  fileSearch,
  tasks,
  taskRun,
  taskSet,
  defineContext(() => OPERATIONS),
  health,
  metrics,
];
