import type { Operation } from './operation.js';

/** All that the gateway can do, by name. Each is loaded on first use, so that the start does not slow as they grow. */
export const CATALOGUE: Record<string, () => Promise<Operation>> = {
  shell: async () => (await import('./commands/shell.js')).shell,
  callback: async () => (await import('./commands/callback.js')).callback,
  cancel: async () => (await import('./commands/cancel.js')).cancel,
  history: async () => (await import('./commands/history.js')).history,
  session: async () => (await import('./sessions/session.js')).session,
  session_stop: async () => (await import('./sessions/session-stop.js')).sessionStop,
  session_remove: async () => (await import('./sessions/session-remove.js')).sessionRemove,
  sessions: async () => (await import('./sessions/sessions.js')).sessions,
  wait: async () => (await import('./sessions/wait.js')).wait,
  ask: async () => (await import('./owner/ask.js')).ask,
  tell: async () => (await import('./owner/tell.js')).tell,
  terminal_open: async () => (await import('./terminals/open.js')).terminalOpen,
  terminal_run: async () => (await import('./terminals/run.js')).terminalRun,
  terminal_send: async () => (await import('./terminals/send.js')).terminalSend,
  terminal_screen: async () => (await import('./terminals/screen.js')).terminalScreen,
  terminal_read: async () => (await import('./terminals/read.js')).terminalRead,
  terminal_mouse: async () => (await import('./terminals/mouse.js')).terminalMouse,
  terminal_resize: async () => (await import('./terminals/resize.js')).terminalResize,
  terminal_close: async () => (await import('./terminals/close.js')).terminalClose,
  terminal_recording: async () => (await import('./terminals/recording.js')).terminalRecording,
  terminal_macro: async () => (await import('./terminals/macro.js')).terminalMacro,
  terminals: async () => (await import('./terminals/terminals.js')).terminals,
  file_read: async () => (await import('./files/read.js')).fileRead,
  file_write: async () => (await import('./files/write.js')).fileWrite,
  file_edit: async () => (await import('./files/edit.js')).fileEdit,
  file_list: async () => (await import('./files/list.js')).fileList,
  file_search: async () => (await import('./files/search.js')).fileSearch,
  file_copy: async () => (await import('./files/copy.js')).fileCopy,
  changes: async () => (await import('./changes/changes.js')).changes,
  undo: async () => (await import('./changes/undo.js')).undo,
  tasks: async () => (await import('./tasks/tasks.js')).tasks,
  task_run: async () => (await import('./tasks/run.js')).taskRun,
  task_set: async () => (await import('./tasks/set.js')).taskSet,
  hosts: async () => (await import('./gateway/hosts.js')).hosts,
  policy_check: async () => (await import('./gateway/policy-check.js')).policyCheck,
  context: async () => (await import('./gateway/context.js')).context,
  help: async () => (await import('./gateway/help.js')).defineHelp(loadOperations),
  health: async () => (await import('./gateway/health.js')).health,
  metrics: async () => (await import('./gateway/metrics.js')).metrics,
};

export function loadOperations(): Promise<Operation[]> {
  return Promise.all(Object.values(CATALOGUE).map((load) => load()));
}
