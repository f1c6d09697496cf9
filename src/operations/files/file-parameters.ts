import { z } from 'zod';
import { resolvePath } from '../../files/file-access.js';
import type { HostFiles } from '../../hosts/host-files.js';
import type { Place } from '../../hosts/place.js';
import { directoryOf } from '../../hosts/working-directory.js';
import type { Context } from '../operation.js';
import * as p from '../parameters.js';

const pathText = p.word(4096).refine((value) => value !== '' && !value.includes('\0'));

export const path = pathText.describe("The file. A relative path starts at the session's directory.");

export const folder = p.optional(pathText, "Where to look. The default is the session's directory.");

export const encoding = p.optional(p.line(40), 'The encoding, where it cannot be detected, such as shift_jis.');

export const ifSha256 = p.optional(
  z
    .string()
    .toLowerCase()
    .regex(/^[0-9a-f]{64}$/),
  'Changes nothing unless the file still has this sha256. It is 64 hex digits.',
);

export const walking = {
  glob: p.optional(p.line(200), 'Only names like *.ts, or paths like src/**/*.ts.'),
  ignored: p.optional(p.flag, 'With true, what .gitignore hides is taken too. It is true or false.'),
  max: p.max,
};

/** A session that does not exist yet is where its first command would start. */
export async function locate(
  context: Context<'sessions' | 'places'>,
  input: { session: string; path?: string | undefined; host?: string | undefined },
): Promise<{ place: Place; files: HostFiles; path: string }> {
  const session = context.sessions.findOrCheck(input.session);
  const place = await context.places.reach(context.caller.key, session, input.host);
  const { files, name } = place.host;
  const path = resolvePath(files, directoryOf(session, place), input.path ?? '.');
  Object.assign(context.audit.details, { path, host: name ?? undefined });
  return { place, files, path };
}
