#!/usr/bin/env node
import { StartupError } from '../base/errors.js';
import { packageVersion } from '../base/version.js';
import { holdYoungHeap } from './small-heap.js';
import type { Subcommand } from './subcommand.js';
import { readArguments, SUBCOMMANDS, unknownWord } from './subcommands.js';

holdYoungHeap();
try {
  await main(process.argv.slice(2));
} catch (error) {
  if (!(error instanceof StartupError)) throw error;
  console.error(`shellgate: ${error.message}`);
  process.exitCode = 1;
}

async function main(words: string[]): Promise<void> {
  const own = words.includes('--') ? words.slice(0, words.indexOf('--')) : words;
  const [first, second] = own.filter((word) => !word.startsWith('-'));
  const name = [`${first} ${second}`, first ?? 'serve'].find((each) => Object.hasOwn(SUBCOMMANDS, each));
  const subcommand = name === undefined ? undefined : SUBCOMMANDS[name];
  const family = Object.entries(SUBCOMMANDS).flatMap(([each, value]) => (each.startsWith(`${first} `) ? value : []));
  if (own.includes('--help') || own.includes('-h') || first === 'help') {
    console.log(help(first && subcommand ? [subcommand] : family.length > 0 ? family : Object.values(SUBCOMMANDS)));
  } else if (own.includes('--version') || own.includes('-v')) {
    console.log(packageVersion());
  } else if (name && subcommand) {
    const { positionals, flags } = readArguments(subcommand, words, first ? name.split(' ').length : 0);
    await subcommand.run(positionals, flags);
  } else if (family.length > 0) {
    throw new StartupError(`Use one of: ${family.map(({ usage }) => usage.split(' [', 1)[0]).join('; ')}.`);
  } else throw unknownWord(first);
}

function help(subcommands: Subcommand[]): string {
  const describe = ({ usage, summary, flags = {} }: Subcommand) => [
    `  ${usage}\n      ${summary}`,
    ...Object.entries(flags).map(([name, { value = '', help }]) => `      ${`--${name} ${value}`.padEnd(22)} ${help}`),
  ];
  return [
    'Usage:',
    ...subcommands.flatMap(describe),
    '',
    'Settings such as HASH, PORT and SESSIONS_DIR come from the environment, else from .env in the working directory.',
    'A running gateway lists them at /docs/configuration.md.',
  ].join('\n');
}
