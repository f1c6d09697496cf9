import { join } from 'node:path';
import type { Place } from '../../hosts/place.js';
import { nearestDirectory } from '../../hosts/working-directory.js';
import { findProject, type Project } from '../../tasks/project.js';
import { listTasks } from '../../tasks/task-list.js';
import { readTaskSettings } from '../../tasks/task-settings.js';
import { locate } from '../files/file-parameters.js';
import type { Context } from '../operation.js';
import * as p from '../parameters.js';

export const taskName = p.line(200).refine(Boolean).describe("The task's name, such as test.");

/** The project in the session's directory, and its tasks. */
export async function projectTasks(
  context: Context<'sessions' | 'places' | 'data'>,
  { session, host }: { session: string; host?: string | undefined },
) {
  const { place, files, path } = await locate(context, { session, host });
  // The real path, so that an override holds by whichever link the project is entered.
  const project = await findProject(files, await files.realPath(await nearestDirectory(place.host, path)));
  context.notes.push(...project.notes);
  return { place, project, tasks: tasksOf(context, place, project) };
}

export function tasksOf(context: Context<'data'>, place: Place, project: Project) {
  return listTasks(project, readTaskSettings(settingsFolder(context, place)), place.host.files.platform);
}

/** Each place has its own, or a sandbox could choose what another key's task runs. */
export function settingsFolder({ data }: Context<'data'>, { id }: Place): string {
  return id ? join(data.own, 'places', id) : data.own;
}
