import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { GatewayError } from '../../../base/errors.js';
import { makeFolder, namesIn, parseJson, readText, replaceFile } from '../../../base/files.js';
import { placeId } from '../../../hosts/place.js';
import type { Session } from '../../../store/sessions/session.js';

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
    makeFolder(this.#folder);
    replaceFile(this.#path(name), `${JSON.stringify({ version: 1, steps })}\n`);
  }

  read(name: string): unknown {
    const text = readText(this.#path(name));
    if (text !== undefined) return (parseJson(text) as { steps?: unknown } | undefined)?.steps;
    throw new GatewayError(
      'macro_not_found',
      `Macro ${name} does not exist in session ${this.session.name}`,
      `Save it first, by sending steps with its name. The session's macros: ${this.names().join(', ') || 'none'}.`,
    );
  }

  remove(name: string): void {
    this.read(name);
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
