import { join } from 'node:path';
import { z } from 'zod';
import { GatewayError } from '../base/errors.js';
import { makeFolder, parseJson, readText, replaceFile } from '../base/files.js';

const fileSchema = z.object({
  version: z.literal(1),
  tasks: z.array(
    z.object({ name: z.string(), project: z.string().nullable(), os: z.string().nullable(), cmd: z.string() }),
  ),
});

/** `project` is null in a default for all projects, and `os` in one for all systems. */
export type TaskSetting = z.infer<typeof fileSchema>['tasks'][number];

export function readTaskSettings(folder: string): TaskSetting[] {
  const text = readText(pathIn(folder));
  const tasks = text === undefined ? [] : fileSchema.safeParse(parseJson(text)).data?.tasks;
  if (tasks) return tasks;
  throw new GatewayError(
    'storage_failed',
    'The stored tasks cannot be read',
    `The file is left as it is. The machine's owner must mend or delete ${pathIn(folder)}.`,
  );
}

/** Stores the command, or without one removes it. Tells whether there was one before. */
export function changeTaskSetting(folder: string, place: Omit<TaskSetting, 'cmd'>, cmd: string | undefined): boolean {
  const all = readTaskSettings(folder);
  const others = all.filter(
    ({ name, project, os }) => name !== place.name || project !== place.project || os !== place.os,
  );
  const tasks = cmd === undefined ? others : [...others, { ...place, cmd }];
  makeFolder(folder);
  replaceFile(pathIn(folder), `${JSON.stringify({ version: 1, tasks }, null, 2)}\n`);
  return others.length < all.length;
}

function pathIn(folder: string): string {
  return join(folder, 'tasks.json');
}
