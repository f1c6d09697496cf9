import { z } from 'zod';
import { checkKey } from '../../app/authorize.js';
import { invalidParameter } from '../../base/errors.js';
import { shellWord } from '../../base/shell-words.js';
import { writeFile } from '../../files/change-file.js';
import { aboutFile } from '../../files/file-access.js';
import { REPEATED_NOTE, summaryReply } from '../../replies/fields.js';
import { requireWrite } from '../../work/policy-checks.js';
import { decodeBase64 } from '../base64.js';
import { host } from '../commands/host-parameters.js';
import { defineChange } from '../operation.js';
import * as p from '../parameters.js';
import { encoding, ifSha256, locate, path } from './file-parameters.js';
import { recordChange } from './record-change.js';

const mode = z
  .preprocess(String, z.string().regex(/^(0o|0)?[0-7]{3,4}$/))
  .transform((digits) => Number.parseInt(digits.replace('o', ''), 8));

const parameters = z.object({
  session: p.session,
  host,
  path,
  content: p.anyText.optional().describe('The text. It may be empty.'),
  b64content: p.optional(
    p.text.transform((sent) => decodeBase64(sent, 'content')),
    'The bytes in base64. They win over content.',
  ),
  append: p.optional(p.flag, 'With true, it is added at the end. It is true or false.'),
  mode: p.optional(mode, 'Permissions in octal, such as 755.'),
  if_sha256: ifSha256,
  encoding,
});

type Receipt = { notes: string[]; path: string; created: boolean } & Record<string, unknown>;

export const fileWrite = defineChange<z.infer<typeof parameters>, Receipt>({
  name: 'file_write',
  summary: 'Writes a file, or appends to it. Missing folders are made.',
  parameters,
  takesUpload: true,
  secret: true,
  session: (input) => input.session,
  identity: (input, { upload }) => [
    input.path,
    upload ? ['upload', upload.length] : (input.b64content?.toString('base64') ?? [input.content]),
    input.append ?? false,
    input.mode,
    input.if_sha256,
    input.encoding,
  ],

  async act(input, call) {
    const given = input.b64content ? [input.b64content] : input.content;
    const content = call.upload?.chunks ?? given;
    if (content === undefined || (call.upload && given !== undefined)) {
      throw invalidParameter(
        'content',
        'Send the text in content, the bytes in b64content, or a PUT with the bytes as its body: one of them.',
      );
    }
    const { place, files, path } = await locate(call, input);
    await aboutFile(path, () => requireWrite(call, files, path));
    const { append = false, mode, encoding } = input;
    const startedAt = Date.now();
    const result = await aboutFile(path, () =>
      writeFile(files, path, {
        content,
        append,
        mode,
        encoding,
        ifSha256: input.if_sha256,
        confirm: () => checkKey(call),
      }),
    );
    const verb = result.created ? 'Created the file with' : append ? 'Appended' : 'Replaced the file with';
    const output = `${verb} ${result.written} bytes. Its mode is ${result.mode}, and its sha256 ${result.sha256}.\n`;
    const ticket = await recordChange(
      call,
      input,
      place,
      { input: `/file/write ${shellWord(path)}`, output, startedAt },
      result.notes,
    );
    return { path, host: place.host.name, ...result, ticket };
  },

  async reply(input, call, { notes, ...values }, repeated) {
    call.notes.push(...notes, ...(repeated ? [REPEATED_NOTE] : []));
    const next = 'To change it only if nobody else has, send this sha256 as if_sha256.';
    return summaryReply(
      'The file was written',
      { session: input.session, ...values, cached: repeated },
      call.notes,
      next,
    );
  },
});
