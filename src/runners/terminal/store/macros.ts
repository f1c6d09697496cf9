import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { GatewayError } from '../../../base/errors.js';
import { makeFolder, namesIn, replaceFile } from '../../../base/files.js';
import { placeId } from '../../../hosts/place.js';
import { orDamage, readRecord } from '../../../store/records.js';
import type { Session } from '../../../store/sessions/session.js';

const macroSchema = z.object({ version: z.literal(1), steps: z.array(z.unknown()) });
const REMEDY = 'Delete the macro with remove=true, and save it again.';

/** A session's macros. They are stored as their steps were sent, and checked again when they are played. */
export class Macros {
  readonly #folder: string;

  /** A sandbox has its own, or it could choose what another key types. */
  constructor(
    private readonly session: Session,
    sandbox: string | undefined,
  ) {
    this.#folder = join(session.folderFor(placeId(null, sandbox)), 'macros');
  }

  save(name: string, steps: unknown): void {
    // Throws if there is a damaged one, which is not written over.
    readRecord(this.#path(name), macroSchema, REMEDY);
    makeFolder(this.#folder);
    replaceFile(this.#path(name), `${JSON.stringify({ version: 1, steps })}\n`);
  }

  read(name: string): unknown {
    const macro = readRecord(this.#path(name), macroSchema, REMEDY);
    if (macro) return macro.steps;
    throw new GatewayError(
      'macro_not_found',
      `Macro ${name} does not exist in session ${this.session.name}`,
      `Save it first, by sending steps with its name. The session's macros: ${this.names().join(', ') || 'none'}.`,
    );
  }

  remove(name: string): void {
    orDamage(() => this.read(name));
    rmSync(this.#path(name));
  }

  names(): string[] {
    return namesIn(this.#folder)
      .flatMap((file) => (file.endsWith('.json') ? file.slice(0, -'.json'.length) : []))
      .sort();
  }

  #path(name: string): string {
    return join(this.#folder, `${name}.json`);
  }
}
