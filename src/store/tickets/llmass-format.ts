import { parseDuration } from './go-duration.js';
import { blankRequest, lostEnding, type ReadStart, type TicketHeader } from './ticket.js';

const INPUT_LABEL = '\n\nINPUT:\n\n';
const OUTPUT_LABEL = '\n\nOUTPUT:\n\n';
// Go's HTTP server takes a request of 1 MB, so LLMASS's two copies of a command end well within this.
const MAX_HEADER_BYTES = 4 * 1024 * 1024;

/** Reads a ticket that LLMASS wrote: its text reply, saved when the command had ended, and empty until then. */
export function decodeLlmassHeader(read: ReadStart, modifiedAt: number): TicketHeader | undefined {
  if (read(1).length === 0) {
    return { request: blankRequest(modifiedAt), outcome: lostEnding(), gap: true, outputStart: 0, trailerBytes: 0 };
  }
  if (!read(16).toString('latin1').startsWith('HELLO LLM')) return undefined;
  return decode(read(8192), modifiedAt, false) ?? decode(read(MAX_HEADER_BYTES), modifiedAt, true);
}

function decode(bytes: Buffer, modifiedAt: number, lastTry: boolean): TicketHeader | undefined {
  const fieldsEnd = bytes.indexOf(INPUT_LABEL);
  if (fieldsEnd < 0) return undefined;
  const fields = bytes.toString('utf8', 0, fieldsEnd);
  const b64input = /\nB64INPUT:\n\n(.+)$/s.exec(fields)?.[1] ?? null;
  const inputStart = fieldsEnd + INPUT_LABEL.length;

  // A command may itself hold the label. Its base64 copy tells how long it really is.
  let inputEnd = inputStart + Buffer.from(b64input ?? '', 'base64').length;
  if (bytes.toString('latin1', inputEnd, inputEnd + OUTPUT_LABEL.length) !== OUTPUT_LABEL) {
    if (b64input && !lastTry) return undefined;
    inputEnd = bytes.indexOf(OUTPUT_LABEL, inputStart);
  }
  if (inputEnd < 0) return undefined;

  const durationMs = parseDuration(/\nDURATION: (.*)/.exec(fields)?.[1] ?? '');
  return {
    request: {
      ...blankRequest(modifiedAt - (durationMs ?? 0)),
      type: fields.includes('\nTYPE: asynchronous') ? 'asynchronous' : 'synchronous',
      input: bytes.toString('utf8', inputStart, inputEnd),
      b64input,
    },
    outcome: { ...lostEnding({ durationMs }), status: 'done' },
    gap: false,
    outputStart: inputEnd + OUTPUT_LABEL.length,
    trailerBytes: 2,
  };
}
