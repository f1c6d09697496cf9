import { nearestDirectory } from '../../commands/working-directory.js';
import { directoryOf } from '../files/file-parameters.js';
import type { Call } from '../operation.js';
import * as p from '../parameters.js';

export const taskName = p.line(200).refine(Boolean).describe("The task's name, such as test.");

/** The project in the session's directory, and its tasks. */
export async function projectTasks(call: Call, session: string) {
  const { commands, data } = call.services;
  const { files } = commands.host;
  const [{ findProject }, { listTasks }, { readTaskSettings }] = await Promise.all([
    import('../../tasks/project.js'),
    import('../../tasks/task-list.js'),
    import('../../tasks/task-settings.js'),
  ]);
  // The real path, so that an override holds by whichever link the project is entered.
  const project = await findProject(
    files,
    await files.realPath(nearestDirectory(commands.host, directoryOf(call, session))),
  );
  call.notes.push(...project.notes);
  return { project, tasks: listTasks(project, readTaskSettings(data.own), files.platform) };
}
