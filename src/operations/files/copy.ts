import { z } from 'zod';
import { LOCAL } from '../../access/patterns.js';
import { checkKey } from '../../app/authorize.js';
import { GatewayError } from '../../base/errors.js';
import { shellWord } from '../../base/shell-words.js';
import { copyTree } from '../../files/copy-tree.js';
import { REPEATED_NOTE, summaryReply } from '../../replies/fields.js';
import { writeCheck } from '../../work/policy-checks.js';
import { defineChange } from '../operation.js';
import * as p from '../parameters.js';
import { locate, path } from './file-parameters.js';
import { recordChange } from './record-change.js';

const SKIPPED_SHOWN = 20;

const parameters = z.object({
  session: p.session,
  from: path.describe('The file or folder.'),
  to: path.describe('The path that the copy gets.'),
  from_host: p.optional(p.line(128), "A host, or local; the default is the session's."),
  to_host: p.optional(p.line(128), "Likewise. It is a host from /hosts, or local; the default is the session's."),
});

type Receipt = { notes: string[] } & Record<string, unknown>;

export const fileCopy = defineChange<z.infer<typeof parameters>, Receipt>({
  name: 'file_copy',
  summary: 'Copies a file or folder between hosts.',
  parameters,
  session: (input) => input.session,
  identity: (input) => [input.from, input.to, input.from_host, input.to_host],

  async act(input, call) {
    const { session } = input;
    const from = await locate(call, { session, path: input.from, host: input.from_host });
    const to = await locate(call, { session, path: input.to, host: input.to_host });
    const [from_host, to_host] = [from, to].map(({ place }) => place.host.name ?? LOCAL);
    Object.assign(call.trail.details, { from: from.path, from_host });
    const startedAt = Date.now();
    const checkWrite = await writeCheck(call, to.files);
    const { skipped, failure, ...copied } = await copyTree({ from, to, checkWrite, checkGoing: () => checkKey(call) });

    const more = skipped.length > SKIPPED_SHOWN ? `, and ${skipped.length - SKIPPED_SHOWN} more` : '';
    const notes = skipped.length > 0 ? [`Not copied: ${skipped.slice(0, SKIPPED_SHOWN).join(', ')}${more}.`] : [];
    if (failure) notes.push(`It stopped part-way: ${failure.message}.`);
    const change = {
      input: `/file/copy ${from_host}:${shellWord(from.path)} ${to_host}:${shellWord(copied.to)}`,
      output: [`Copied ${copied.files} files with ${copied.bytes} bytes.`, ...notes, ''].join('\n'),
      startedAt,
    };
    const ticket = await recordChange(call, { session }, to.place, change, notes);
    if (failure) {
      const hint = `${copied.files} files had been copied, and stay. ${failure.hint.replace(/^Nothing was \w+\. /, '')}`;
      throw new GatewayError(failure.code, failure.message, hint);
    }
    return { from_host, from: from.path, to_host, ...copied, skipped: skipped.length, ticket, notes };
  },

  async reply(input, call, { notes, ...values }, repeated) {
    call.notes.push(...notes, ...(repeated ? [REPEATED_NOTE] : []));
    return summaryReply(
      'The copy was made',
      { session: input.session, ...values, cached: repeated },
      call.notes,
      'Go on with your next request.',
    );
  },
});
