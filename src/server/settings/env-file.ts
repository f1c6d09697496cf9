import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { parse } from 'dotenv';
import { quoted, StartupError, systemCode } from '../../base/errors.js';
import { FILE_MODE, ifPresent } from '../../base/files.js';
import { SETTING_NAMES } from '../../base/settings.js';
import { decodeTextFile } from '../../base/text-files.js';

/** Reads the settings that `taken` lacks from a `.env` file. Nothing in the file reaches `process.env`. */
export function readEnvFile(path: string, taken: object): Record<string, string> {
  const text = readEnvText(path);
  const values = parse(text);
  const wanted = SETTING_NAMES.filter((name) => !(name in taken));
  for (const name of wanted) checkLine(text, name, values[name]);
  return Object.fromEntries(wanted.flatMap((name) => (values[name] ? [[name, values[name]]] : [])));
}

/** Writes a first `.env` with a random key, and with `more` settings. Gives false where there is one already. */
export function createEnvFile(path: string, more: Record<string, string> = {}): boolean {
  if (existsSync(path)) return false;
  const text = firstEnvText(more);
  try {
    writeFileSync(path, text, { flag: 'wx', mode: FILE_MODE });
    return true;
  } catch (error) {
    if (systemCode(error) === 'EEXIST') return false;
    throw new StartupError(
      `HASH is not set, and ${path} cannot be written (${systemCode(error)}). Set HASH, or start in a writable folder.`,
    );
  }
}

export function firstEnvText(more: Record<string, string>): string {
  const lines = [
    '# Whoever has HASH has a shell on this machine. docs/configuration.md lists the other settings.',
    `HASH=${randomBytes(32).toString('hex')}`,
    'SYNC=true',
    'CHECKPOINTS=true',
    ...Object.entries(more).map(([name, value]) => envLine(name, value)),
  ];
  return `${lines.join('\n')}\n`;
}

/** dotenv has no escapes, so this looks for the kind of quotes that gives the value back. */
function envLine(name: string, value: string): string {
  const quotes = [...(/^[\w./:-]*$/.test(value) ? [''] : []), "'", '"', '`'];
  const line = quotes.map((quote) => `${name}=${quote}${value}${quote}`).find((each) => parse(each)[name] === value);
  if (line && !/\p{Cc}/u.test(value)) return line;
  throw new StartupError(`${quoted(value)} cannot be written as ${name} in a .env file. Choose a plainer name.`);
}

function readEnvText(path: string): string {
  let text: string;
  try {
    text = ifPresent(() => decodeTextFile(readFileSync(path))) ?? '';
  } catch (error) {
    throw new StartupError(`${path} cannot be read (${systemCode(error)}). Make it a file that this user may read.`);
  }
  if (text.includes('\0')) throw new StartupError(`${path} is not a text file. Save it as UTF-8.`);
  return text;
}

/** Catches the lines that dotenv would skip or shorten without a word. */
function checkLine(text: string, name: string, value: string | undefined): void {
  const line = [...text.matchAll(new RegExp(`^[^\\S\\n]*(?:export\\s+)?${name}\\b(.*)$`, 'gm'))].at(-1)?.[1];
  if (line === undefined) return;
  const refuse = (problem: string) => {
    throw new StartupError(`${name} in .env ${problem}.`);
  };
  if (value === undefined) refuse(`cannot be read. Write the line as ${name}=value`);
  // After a space, a # is plainly meant as a comment.
  if (name === 'HASH' && /^\s*[=:](#|\s*[^\s"'`#][^#]*(?<=\S)#|\s+#\S)/.test(line)) {
    refuse(`has a # that starts a comment and would shorten the key. Put the value in quotes: ${name}='…'`);
  }
  if (/^["'`“”‘’]/.test(value ?? ''))
    refuse('has a curly or unclosed quote. Put straight quotes on both ends, or none');
  if (value?.includes('\uFFFD')) refuse('has a character that is not UTF-8. Save the file as UTF-8');
}
