import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { GatewayError, systemCode } from '../../base/errors.js';
import { ifPresent, readText, syncsNewNames } from '../../base/files.js';
import type { BlankFiles } from '../blank-files.js';
import { ChangeRecord } from './change-records.js';
import { LateNotes } from './late-notes.js';
import { decodeLlmassHeader } from './llmass-format.js';
import { STDERR_START, StderrFile } from './stderr-file.js';
import type { Outcome } from './ticket.js';
import { hasEnded, type ReadStart, type Ticket, type TicketRequest } from './ticket.js';
import { TicketFile } from './ticket-file.js';
import { decodeHeader, encodeHeader, MAGIC } from './ticket-format.js';
import { TicketNumbers, ticketPaths } from './ticket-numbers.js';

/** The tickets of one session. */
export class TicketStore {
  readonly numbers: TicketNumbers;
  #needsFolderSync: boolean | undefined;

  constructor(
    private readonly session: string,
    private readonly folder: string,
    private readonly privateFolder: string,
  ) {
    this.numbers = new TicketNumbers(folder, join(privateFolder, 'last-ticket'));
  }

  get needsFolderSync(): boolean {
    this.#needsFolderSync ??= !syncsNewNames(this.folder);
    return this.#needsFolderSync;
  }

  /** Call it with the session's lock, and the number after `numbers.highest()`. Without `blanks`, it replaces a ticket. */
  write(number: number, request: TicketRequest, outcome: Outcome, blanks?: BlankFiles): TicketFile {
    const [path] = ticketPaths(this.folder, number);
    return TicketFile.write(path, encodeHeader(request, outcome), this.#longCwdPath(number), blanks);
  }

  openForWriting(ticket: Ticket): TicketFile {
    return TicketFile.open(ticket, this.#longCwdPath(ticket.number));
  }

  /** Gives `undefined` where there is no such ticket, and throws `ticket_damaged` for one that cannot be read. */
  read(number: number): Ticket | undefined {
    for (const path of ticketPaths(this.folder, number)) {
      let descriptor: number | undefined;
      try {
        // Not blocking, in case something else, such as a FIFO, has taken the name.
        descriptor = ifPresent(() => openSync(path, constants.O_RDONLY | constants.O_NONBLOCK));
        if (descriptor !== undefined) return this.#decode(number, path, descriptor);
      } catch (error) {
        const code = systemCode(error) ?? '';
        throw /^E(ACCES|IO|ISDIR|LOOP|SPIPE)$/.test(code)
          ? this.#damaged(number, `it cannot be read (${code})`)
          : error;
      } finally {
        if (descriptor !== undefined) closeSync(descriptor);
      }
    }
    return undefined;
  }

  /** Gives `undefined` also for one that is damaged. */
  tryRead(number: number): Ticket | undefined {
    try {
      return this.read(number);
    } catch (error) {
      if (error instanceof GatewayError) return undefined;
      throw error;
    }
  }

  changesOf(number: number): ChangeRecord {
    return new ChangeRecord(`${this.privateFolder}/changes/${number}.jsonl`);
  }

  lateNotesOf(number: number): LateNotes {
    return new LateNotes(`${this.privateFolder}/notes/${number}.json`);
  }

  async remove(number: number): Promise<void> {
    const paths = ticketPaths(this.folder, number);
    for (const path of [
      new StderrFile(paths[0]).path,
      ...paths,
      this.#longCwdPath(number),
      this.changesOf(number).path,
      this.lateNotesOf(number).path,
    ])
      await rm(path, { force: true });
  }

  #decode(number: number, path: string, descriptor: number): Ticket {
    const { size, mtimeMs } = fstatSync(descriptor);
    const read = startReader(descriptor, size);
    const ours = read(MAGIC.length).toString('latin1').startsWith(MAGIC);
    const header = ours ? decodeHeader(read) : decodeLlmassHeader(read, mtimeMs);
    if (!header) throw this.#damaged(number, 'its header is cut short, changed, or from a newer version');

    const { request, outcome, outputStart, trailerBytes } = header;
    const bytes = Math.max(0, size - outputStart - trailerBytes);
    const ended = hasEnded(outcome);
    if (ours && ended) outcome.cwd ??= readText(this.#longCwdPath(number)) ?? null;
    const changes =
      ended && request.tracked && request.tracked !== 'read_only' ? this.changesOf(number).summary() : undefined;
    if (changes?.started_at === request.startedAt) request.changes = changes;
    if (request.sandbox || (request.keyId && outcome.status === 'cancelled'))
      request.notes.push(...Object.values(this.lateNotesOf(number).read(request.startedAt)));
    const ticket = {
      ...request,
      session: this.session,
      number,
      outcome,
      // After a power cut, the result may have reached the disk without all of the output.
      outputGap:
        header.gap || (ended && ((outcome.status === 'lost' && !outcome.remark) || bytes < outcome.outputBytes)),
      output: { path, start: outputStart, bytes },
    };
    return request.separateStderr ? withStderr(ticket) : ticket;
  }

  #damaged(number: number, reason: string): GatewayError {
    return new GatewayError(
      'ticket_damaged',
      `Ticket ${number} of session ${this.session} is damaged: ${reason}`,
      "Other tickets are not affected. The file is left as it is, in the session's folder. If its command still runs, /session/stop ends it.",
    );
  }

  #longCwdPath(number: number): string {
    return `${this.privateFolder}/cwd/${number}`;
  }
}

function withStderr(ticket: Ticket): Ticket {
  const { outcome, output, outputGap } = ticket;
  const file = new StderrFile(output.path);
  // A command that has not started has no such file.
  const { bytes, gap } = file.inspect() ?? { bytes: 0, gap: hasEnded(outcome) && outcome.remark !== 'not_started' };
  return { ...ticket, outputGap: outputGap || gap, stderr: { path: file.path, start: STDERR_START, bytes } };
}

function startReader(descriptor: number, size: number): ReadStart {
  let bytes = Buffer.alloc(0);
  return (length) => {
    if (bytes.length < Math.min(length, size)) {
      bytes = Buffer.allocUnsafe(Math.min(length + 3072, size));
      bytes = bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, 0));
    }
    return bytes.subarray(0, length);
  };
}
