import { basename } from 'node:path';
import { z } from 'zod';
import { invalidParameter } from '../../base/errors.js';
import { aboutFile, chunksOf, octal, openRegular, withRegular } from '../../files/file-access.js';
import { readPage } from '../../files/read-page.js';
import type { HostFiles } from '../../hosts/host-files.js';
import { summaryReply } from '../../replies/fields.js';
import type { BytesReply } from '../../replies/reply.js';
import { TextStream } from '../../replies/reply.js';
import { defineQuery, onHost } from '../operation.js';
import * as p from '../parameters.js';
import { encoding, locate, path } from './file-parameters.js';

// Finding a page's end and its encoding holds it in memory. format=raw streams.
const MAX_PAGE_BYTES = 8_000_000;

const parameters = z.object({
  ...p.place,
  path,
  line: p.optional(p.count(1), 'The first line, from 1.'),
  lines: p.optional(p.count(1), 'How many lines, 1 or more.'),
  offset: p.optional(p.count(), 'A byte position from 0, in place of line.'),
  max: p.optional(p.count(), 'The most bytes to show; 0 is all.'),
  encoding,
});

type Input = z.infer<typeof parameters>;

export const fileRead = defineQuery({
  name: 'file_read',
  summary: 'Reads a file, and gives its sha256.',
  uses: ['sessions', 'places'],
  right: 'read-files',
  formats: ['raw'],
  parameters,
  target: onHost,

  async reply(input, context, format) {
    if (input.line && input.offset !== undefined) throw invalidParameter('offset', 'Send either line or offset.');
    const { files, path } = await locate(context, input);
    return aboutFile(path, async () => {
      if (format === 'raw') return download(files, path, input);
      const { settings, mask } = context;
      const maxBytes = Math.min((input.max ?? settings.MAX_REPLY_CHARS) || MAX_PAGE_BYTES, MAX_PAGE_BYTES);
      const { line } = input;
      return withRegular(files, path, async (file) => {
        const { content: text, hasStars, ...page } = await readPage(path, file, { ...input, maxBytes, mask });
        if (line && line > Math.max(page.total_lines, 1))
          context.notes.push(`The file ends with line ${page.total_lines}.`);
        const reopen = () => openRegular(files, path);
        const content =
          typeof text === 'string' ? text : new TextStream({ [Symbol.asyncIterator]: () => text(reopen) }, true);
        if (hasStars) context.notes.push('Stars may stand for a secret, so do not write this text back.');
        const rest = page.next_line ? `line=${page.next_line}` : `offset=${page.next_offset}`;
        const next =
          page.next_offset < file.size
            ? `There is more. Read on with ${rest}.`
            : 'That is the end of the file. /file/edit changes it.';
        const values = { session: input.session, path, size: file.size, mode: octal(file.mode), ...page };
        return summaryReply('HELLO LLM, HERE IS YOUR FILE:', values, context.notes, next, { content });
      });
    });
  },
});

async function download(files: HostFiles, path: string, { line, lines, offset = 0, max }: Input): Promise<BytesReply> {
  if (line || lines) throw invalidParameter(line ? 'line' : 'lines', 'format=raw goes by bytes: offset and max.');
  const { size, mode } = await withRegular(files, path, async (file) => file);
  const from = Math.min(offset, size);
  const to = Math.min(from + (max || size), size);
  // Opened only when it is sent, since a reply that is never read is never closed.
  async function* bytes() {
    const file = await openRegular(files, path);
    try {
      if (file.size < to) throw new Error('The file shrank while it was read');
      yield* chunksOf(file, from, to);
    } finally {
      await file.close();
    }
  }
  const name = encodeURIComponent(basename(path)).replace(/['()*]/g, '_');
  const headers = {
    'content-disposition': `attachment; filename*=UTF-8''${name}`,
    'x-size': String(size),
    'x-mode': octal(mode),
    'x-next-offset': String(to),
  };
  return { type: 'application/octet-stream', bytes: bytes(), length: to - from, headers };
}
