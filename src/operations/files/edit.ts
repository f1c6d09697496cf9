import { z } from 'zod';
import { invalidParameter } from '../../base/errors.js';
import { shellWord } from '../../base/shell-words.js';
import { editFile } from '../../files/change-file.js';
import type { Edit } from '../../files/edit-bytes.js';
import { aboutFile } from '../../files/file-access.js';
import { oneLine, REPEATED_NOTE, summaryReply } from '../../replies/fields.js';
import { shorten } from '../../replies/ticket-fields.js';
import { requireWrite } from '../../work/policy-checks.js';
import { decodeBase64Text } from '../base64.js';
import { host } from '../commands/host-parameters.js';
import { defineChange } from '../operation.js';
import * as p from '../parameters.js';
import { encoding, ifSha256, locate, path } from './file-parameters.js';
import { recordChange } from './record-change.js';

const twin = (name: string) =>
  p.text
    .transform((sent) => decodeBase64Text(sent, name))
    .optional()
    .describe(`${name} in base64. It wins over ${name}.`);

const parameters = z.object({
  session: p.session,
  host,
  path,
  old: p.optional(p.anyText, 'The exact text to replace, which must be there once.'),
  b64old: twin('old'),
  new: p.anyText.optional().describe('What to put in its place; empty deletes it.'),
  b64new: twin('new'),
  all: p.optional(p.flag, 'With true, every match is replaced. It is true or false.'),
  regex: p.optional(p.flag, 'With true, old is a regular expression, and new may have $1. It is true or false.'),
  patch: p.optional(p.text, 'A unified diff, in place of old and new.'),
  b64patch: twin('patch'),
  dry_run: p.optional(p.flag, 'With true, only the diff is given. It is true or false.'),
  if_sha256: ifSha256,
  encoding,
});

type Input = z.infer<typeof parameters>;
type Receipt = { notes: string[]; diff: string; changed: boolean } & Record<string, unknown>;

export const fileEdit = defineChange<Input, Receipt>({
  name: 'file_edit',
  summary: 'Changes part of a file, and gives the diff.',
  parameters,
  secret: true,
  session: (input) => input.session,
  identity: (input) => [input.path, changeOf(input), input.dry_run ?? false, input.if_sha256, input.encoding],

  async act(input, call) {
    const { settings, mask } = call.services;
    const { place, files, path } = await locate(call, input);
    const dryRun = input.dry_run ?? false;
    if (!dryRun) await aboutFile(path, () => requireWrite(call, files, path));
    const startedAt = Date.now();
    const edit = {
      path,
      name: oneLine(input.path),
      change: changeOf(input),
      encoding: input.encoding,
      ifSha256: input.if_sha256,
    };
    const { diff, count, ...result } = await aboutFile(path, () => editFile(files, edit, dryRun));
    const change = { input: `/file/edit ${shellWord(path)}`, output: diff, startedAt };
    const ticket = result.changed && !dryRun ? await recordChange(call, input, place, change, result.notes) : null;
    return {
      path,
      host: place.host.name,
      ...result,
      replacements: count,
      dry_run: dryRun,
      ticket,
      diff: shorten(mask(diff), settings.MAX_REPLY_CHARS),
    };
  },

  async reply(input, call, { notes, diff, ...values }, repeated) {
    call.notes.push(...notes, ...(repeated ? [REPEATED_NOTE] : []));
    const [message, next] = !values.changed
      ? ['The edit leaves the file as it is', 'Check that the new text differs from the old.']
      : input.dry_run
        ? [
            'This is a dry run, and the file was not changed',
            'To make the change, send it again without dry_run, and with a new id.',
          ]
        : ['The file was edited', 'Check the diff, then go on.'];
    return summaryReply(message, { session: input.session, ...values, cached: repeated }, call.notes, next, { diff });
  },
});

function changeOf(input: Input): Edit['change'] {
  const [old, put, patch] = [input.b64old || input.old, input.b64new ?? input.new, input.b64patch || input.patch];
  if (patch && !old && !put) return { patch };
  if (patch) throw invalidParameter('patch', 'Send either patch, or old with new.');
  if (!old)
    throw invalidParameter(
      'old',
      'Send the text to replace in old and its replacement in new, or a unified diff in patch.',
    );
  if (put === undefined) throw invalidParameter('new', 'Send the replacement in new. To delete old, send new empty.');
  return { old, new: put, all: input.all ?? false, regex: input.regex ?? false };
}
