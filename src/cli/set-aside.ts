import { dirname } from 'node:path';
import { quoted, StartupError } from '../base/errors.js';
import { look } from '../hosts/sandbox/protect/protected-files.js';
import { SetAsideFiles } from '../hosts/sandbox/protect/set-aside.js';
import { resolved } from '../hosts/sandbox/sandbox-rules.js';
import { visible } from '../output/invisible.js';
import { ownGateway, postToAudit, printTable } from './owner.js';

export async function list(): Promise<void> {
  const files = new SetAsideFiles((await ownGateway()).data.sandboxes).list();
  const rows = files.map(({ id, at, path, keptAt }) => [
    id,
    new Date(at).toISOString().replace(/\.\d+/, ''),
    visible(path),
    visible(keptAt),
  ]);
  if (rows.length === 0) console.log('Nothing has been set aside.');
  else printTable([['ID', 'WHEN', 'FROM', 'KEPT AT'], ...rows]);
}

export async function restore(id: string): Promise<void> {
  const { data } = await ownGateway();
  const files = new SetAsideFiles(data.sandboxes);
  const file = files.list().find((each) => each.id === id);
  if (!file)
    throw new StartupError(`Nothing was set aside as ${quoted(id)}. \`shellgate set-aside list\` shows what was.`);
  const folder = dirname(file.path);
  if (look(file.path) || !look(folder) || resolved(folder) !== folder)
    throw new StartupError(
      `${visible(file.path)} is taken, or its folder has gone. Move ${visible(file.keptAt)} yourself.`,
    );
  files.restore(file);
  postToAudit(data, 'set_aside_restore', { path: file.path });
  console.log(`${visible(file.path)} is back, and counts as yours.`);
}
