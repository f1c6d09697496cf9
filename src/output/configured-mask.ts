import { readFileSync } from 'node:fs';
import { StartupError, systemCode } from '../base/errors.js';
import type { Settings } from '../base/settings.js';
import { decodeTextFile } from '../base/text-files.js';
import { createMask, type GrowingMask } from './mask.js';

// A shorter value would star out ordinary words, and a longer one could be split unseen where a long line is cut.
const MIN_CHARS = 6;
const MAX_CHARS = 256;
// A part of a URL that is this long is taken for a token, and hidden also where it stands alone.
const TOKEN_CHARS = 16;

/** What these settings hide. */
export function maskFor({ HASH, REDACT = '', REDACT_FILE, REDACT_SHAPES, NOTIFY_URL }: Settings): GrowingMask {
  const listed = checked(REDACT.split(/,|\r?\n/), 'REDACT', 'value');
  const inFile = REDACT_FILE ? checked(readLines(REDACT_FILE), 'REDACT_FILE', 'line') : [];
  const inUrl = NOTIFY_URL ? secretsIn(NOTIFY_URL) : [];
  return createMask({ values: [HASH, ...listed, ...inFile, ...inUrl], shapes: REDACT_SHAPES });
}

export function canBeMasked({ length }: string): boolean {
  return length >= MIN_CHARS && length <= MAX_CHARS;
}

/** Whoever knows a webhook's URL can post to it, and whoever knows an ntfy topic can read it too. */
function secretsIn(text: string): string[] {
  const { host, pathname, search, searchParams, username, password } = new URL(text);
  const login = password || username;
  // An address with nothing after its host is no secret, and may well be in ordinary output.
  const addresses = pathname + search === '/' ? [] : [text.replace(/^\w+:\/\//, ''), host + pathname + search];
  const tokens = [pathname.split('/').at(-1) ?? '', ...searchParams.values()];
  const logins = login ? [`${username}:${password}@`, login, decodeURIComponent(login)] : [];
  const values = [...addresses, ...logins, ...tokens.filter(({ length }) => length >= TOKEN_CHARS)];
  return values.flatMap((value) => value.match(new RegExp(`.{1,${MAX_CHARS}}`, 'gs')) ?? []).filter(canBeMasked);
}

function readLines(path: string): string[] {
  try {
    return decodeTextFile(readFileSync(path)).split(/\r\n?|\n/);
  } catch (error) {
    throw new StartupError(
      `REDACT_FILE ${path} cannot be read (${systemCode(error)}). It must be a text file with one secret on each line.`,
    );
  }
}

function checked(given: string[], setting: string, unit: string): string[] {
  const values = given.map((value) => value.trim());
  // Such a value would never match, and its secret would be shown with no warning.
  const garbled = values.findIndex((value) => value.includes('\uFFFD'));
  if (garbled >= 0) throw new StartupError(`${setting}: ${unit} ${garbled + 1} is not valid UTF-8. Save it as UTF-8.`);
  const wrong = values.findIndex(({ length }) => length > 0 && (length < MIN_CHARS || length > MAX_CHARS));
  if (wrong < 0) return values.filter(Boolean);
  throw new StartupError(
    `${setting}: ${unit} ${wrong + 1} has ${values[wrong]?.length} characters. Each must have ${MIN_CHARS} to ${MAX_CHARS}.`,
  );
}
