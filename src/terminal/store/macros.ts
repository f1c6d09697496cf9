import { readdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { GatewayError } from '../../errors.js';
import type { Session } from '../../sessions/session.js';
import { ifPresent, makeFolder, parseJson, readText, replaceFile } from '../../storage/files.js';

/** A session's macros are stored as their steps were sent, and checked again when they are played. */
export function saveMacro(session: Session, name: string, steps: unknown): void {
  makeFolder(dirname(pathOf(session, name)));
  replaceFile(pathOf(session, name), `${JSON.stringify({ version: 1, steps })}\n`);
}

export function readMacro(session: Session, name: string): unknown {
  const text = readText(pathOf(session, name));
  if (text !== undefined) return (parseJson(text) as { steps?: unknown } | undefined)?.steps;
  throw new GatewayError(
    'macro_not_found',
    `Macro ${name} does not exist in session ${session.name}`,
    `Save it first, by sending steps with its name. The session's macros: ${macroNames(session).join(', ') || 'none'}.`,
  );
}

export function removeMacro(session: Session, name: string): void {
  readMacro(session, name);
  rmSync(pathOf(session, name));
}

export function macroNames(session: Session): string[] {
  const files = ifPresent(() => readdirSync(join(session.privateFolder, 'macros'))) ?? [];
  return files.flatMap((file) => (file.endsWith('.json') ? file.slice(0, -'.json'.length) : [])).sort();
}

function pathOf(session: Session, name: string): string {
  return join(session.privateFolder, 'macros', `${name}.json`);
}
