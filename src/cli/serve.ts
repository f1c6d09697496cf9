import { resolve } from 'node:path';
import { json } from 'node:stream/consumers';
import { STARTED_BY_CLIENT } from '../base/client.js';
import { readText } from '../base/files.js';
import { createGateway, type Gateway } from '../server/gateway.js';
import { createEnvFile } from '../server/settings/env-file.js';
import { DataFolder } from '../store/data-folder.js';
import { envState, noteEnvState } from './env-changes.js';
import { rememberHome } from './gateway-home.js';
import { holdOldHeap } from './small-heap.js';

export async function serve(): Promise<void> {
  if (STARTED_BY_CLIENT in process.env) Object.assign(process.env, await json(process.stdin));
  const envFile = resolve('.env');
  const generated = !process.env.HASH?.trim() && createEnvFile(envFile);
  if (generated) console.log(`Wrote a new key to ${envFile}. Whoever has that key has a shell on this machine.`);

  const env = envState(envFile);
  const gateway = await createGateway();
  await noteEnvState(new DataFolder(gateway.settings.SESSIONS_DIR), env);
  const address = await gateway.listen();
  holdOldHeap();
  rememberHome({ folder: process.cwd(), sessions: gateway.settings.SESSIONS_DIR }, gateway.settings.HASH);
  let stopping = false;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, () => {
      // Under `npm start`, Ctrl+C arrives twice: from the terminal and from npm.
      if (!stopping) void shutDown(gateway);
      stopping = true;
    });
  }
  const key = keyToPrint(gateway.settings.HASH, generated, envFile);
  console.log(`Shellgate is listening on ${address}${gateway.settings.FQDN ? `, for ${gateway.url}` : ''}`);
  console.log(`\nTry it:\n\n  curl "${address}/v2/shell?session=demo&cmd=echo%20hello&hash=${key}"\n`);
  console.log(`To watch and step in, sign in with the key at:\n\n  ${gateway.url}/console\n`);
  console.log(
    `To start a model, give it the key and this URL:\n\n  ${gateway.url}/v2/context?hash=${key.startsWith('$') ? 'YOUR_KEY' : key}\n`,
  );
}

/** Output that is not a terminal may be a log, which gets a key only on the one start that made it. */
function keyToPrint(key: string, generated: boolean, envFile: string): string {
  if (process.stdout.isTTY || (generated && !process.env.JOURNAL_STREAM))
    return encodeURIComponent(key).replaceAll('!', '%21');
  const inFile = readText(envFile)?.split('\n').includes(`HASH=${key}`);
  return inFile ? `$(sed -n 's/^HASH=//p' '${envFile.replaceAll("'", "'\\''")}')` : '$HASH';
}

async function shutDown(gateway: Gateway): Promise<void> {
  const { running } = await gateway.close({ keepTerminals: true });
  const command = process.env.npm_lifecycle_event === 'start' ? 'npm start stop' : 'shellgate stop';
  if (running === 0) {
    console.log(
      `\nShellgate has stopped. No commands are running; \`${command}\` ends any terminals, and what was left in the background.`,
    );
    return;
  }
  console.log(
    `\nShellgate has stopped. ${running} ${running === 1 ? 'command is' : 'commands are'} still running, and the next start collects the results.`,
  );
  console.log(
    `To stop them and any terminals, run \`${command}\` in this folder, or start again and use /cancel or /session/stop.`,
  );
}
