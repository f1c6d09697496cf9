import { readFileSync } from 'node:fs';
import { parse } from 'dotenv';
import { ifPresent } from '../base/files.js';
import { SETTING_NAMES } from '../base/settings.js';
import { decodeTextFile } from '../base/text-files.js';

/** A sentence for each name in a `.env` that is close to a setting's. Other names may be another program's. */
export function envTypos(path: string): string[] {
  const names = Object.keys(parse(ifPresent(() => decodeTextFile(readFileSync(path))) ?? ''));
  return names.flatMap((name) => {
    const meant = nearestSetting(name.toUpperCase());
    return meant && meant !== name ? `${name} in ${path} is no setting, and is ignored. Did you mean ${meant}?` : [];
  });
}

function nearestSetting(name: string): string | undefined {
  // Two edits turn a short name into an unrelated one, such as PATH into HASH.
  const most = name.length < 8 ? 1 : 2;
  for (let edits = 0; edits <= most; edits++) {
    const found = SETTING_NAMES.find((setting) => isWithin(name, setting, edits));
    if (found) return found;
  }
  return undefined;
}

/** An edit adds, drops or replaces a letter, or swaps two. */
function isWithin(a: string, b: string, edits: number): boolean {
  if (a === b) return true;
  if (a[0] === b[0]) return isWithin(a.slice(1), b.slice(1), edits);
  if (edits === 0) return false;
  const after = (inA: number, inB: number) => isWithin(a.slice(inA), b.slice(inB), edits - 1);
  return after(1, 0) || after(0, 1) || after(1, 1) || (a[0] === b[1] && a[1] === b[0] && after(2, 2));
}
