#!/usr/bin/env node
import { StartupError } from '../errors.js';
import { packageVersion } from '../version.js';
import { holdYoungHeap } from './small-heap.js';

interface Subcommand {
  usage: string;
  summary: string;
  maxArguments: number;
  run(args: string[]): Promise<void>;
}

const SUBCOMMANDS: Record<string, Subcommand> = {
  serve: {
    usage: 'shellgate [serve]',
    summary: 'Starts the gateway. With no .env and no HASH, it first writes a .env with a random key.',
    maxArguments: 0,
    run: async () => (await import('./serve.js')).serve(),
  },
  mcp: {
    usage: 'shellgate mcp',
    summary:
      "Serves MCP on stdio. It joins the running gateway, or starts one. SHELLGATE_HOME names the gateway's folder.",
    maxArguments: 0,
    run: async () => (await import('./mcp.js')).mcp(),
  },
  stop: {
    usage: 'shellgate stop [SESSION...]',
    summary: 'Stops the commands that a stopped gateway left running, in these sessions or in all.',
    maxArguments: Number.POSITIVE_INFINITY,
    run: async (names) => (await import('./stop.js')).stop(names),
  },
};

holdYoungHeap();
try {
  await main(process.argv.slice(2));
} catch (error) {
  if (!(error instanceof StartupError)) throw error;
  console.error(`shellgate: ${error.message}`);
  process.exitCode = 1;
}

async function main(words: string[]): Promise<void> {
  const [name, ...args] = words.filter((word) => !word.startsWith('-'));
  const subcommand = Object.hasOwn(SUBCOMMANDS, name ?? 'serve') ? SUBCOMMANDS[name ?? 'serve'] : undefined;
  const flag = words.find((word) => word.startsWith('-'));
  if (flag === '--help' || flag === '-h' || name === 'help') {
    console.log(help(name && subcommand ? [subcommand] : Object.values(SUBCOMMANDS)));
  } else if (flag === '--version' || flag === '-v') {
    console.log(packageVersion());
  } else if (!subcommand || flag || args.length > subcommand.maxArguments) {
    const word = subcommand ? (flag ?? args[0]) : name;
    throw new StartupError(`${JSON.stringify(word)} is not a command or option. Run \`shellgate --help\`.`);
  } else await subcommand.run(args);
}

function help(subcommands: Subcommand[]): string {
  return [
    'Usage:',
    ...subcommands.map(({ usage, summary }) => `  ${usage}\n      ${summary}`),
    '',
    'Settings such as HASH, PORT and SESSIONS_DIR come from the environment, else from .env in the working directory.',
    'A running gateway lists them at /docs/configuration.md.',
  ].join('\n');
}
