import { nearestDirectory } from '../../commands/working-directory.js';
import { findProject, type Project } from '../../tasks/project.js';
import { listTasks } from '../../tasks/task-list.js';
import { readTaskSettings } from '../../tasks/task-settings.js';
import { directoryOf } from '../files/file-parameters.js';
import type { Call } from '../operation.js';
import * as p from '../parameters.js';

export const taskName = p.line(200).refine(Boolean).describe("The task's name, such as test.");

/** The project in the session's directory, and its tasks. */
export async function projectTasks(call: Call, session: string) {
  const { commands } = call.services;
  const { files } = commands.host;
  // The real path, so that an override holds by whichever link the project is entered.
  const project = await findProject(
    files,
    await files.realPath(nearestDirectory(commands.host, directoryOf(call, session))),
  );
  call.notes.push(...project.notes);
  return { project, tasks: tasksOf(call, project) };
}

export function tasksOf({ services: { commands, data } }: Call, project: Project) {
  return listTasks(project, readTaskSettings(data.own), commands.host.files.platform);
}
