import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { STARTED_BY_CLIENT } from '../base/client.js';
import { StartupError } from '../base/errors.js';
import { makeFolder, readText, withFile } from '../base/files.js';
import { findProcess } from '../base/process-table.js';
import { SETTING_NAMES, type Settings } from '../base/settings.js';
import { gatewayEnvironment } from '../hosts/environment.js';
import { DataFolder } from '../store/data-folder.js';
import { findAddress } from './find-gateway.js';

const START_MS = 30_000;
// When two clients start at once, one's gateway gives way to the other's, which may not be listening yet.
const RIVAL_MS = 3000;

/** Starts a gateway that outlives this process and its client, and gives its address. A rival's has no `pid`. */
export async function startGateway(
  settings: Settings,
  cwd: string,
  env: NodeJS.ProcessEnv,
): Promise<{ address: string; pid: number | undefined }> {
  const data = new DataFolder(settings.SESSIONS_DIR);
  makeFolder(data.own);
  const pid = await spawnDetached(cwd, env, settings.HASH, data.log);
  const isRunning = async () => pid > 0 && (await findProcess(pid)) !== undefined;
  let deadline = performance.now() + START_MS;
  while (performance.now() < deadline) {
    await sleep(50);
    const address = await findAddress(settings);
    const running = await isRunning();
    if (!running) deadline = Math.min(deadline, performance.now() + RIVAL_MS);
    if (address) return { address, pid: running ? pid : undefined };
  }
  const said = readText(data.log)
    ?.trimEnd()
    .split('\n')
    .at(-1)
    ?.replace(/^shellgate: /, '');
  throw new StartupError(`The gateway did not start: ${said || 'it said nothing'} Its log is ${data.log}.`);
}

/** Forks twice, since some clients signal all descendants of their server when they exit. Gives 0 if that failed. */
function spawnDetached(cwd: string, env: NodeJS.ProcessEnv, key: string, logPath: string): Promise<number> {
  const scripts = ['detach.js', 'main.js'].map((name) => fileURLToPath(new URL(name, import.meta.url)));
  const options = { cwd, env: { ...gatewayEnvironment(env, key), [STARTED_BY_CLIENT]: '1' }, detached: true };
  const child = withFile(logPath, 'a', (log) =>
    spawn(process.execPath, [...scripts, 'serve'], { ...options, stdio: ['pipe', 'pipe', log] }),
  );
  // Settings such as HASH and REDACT are secrets too, and a process shows its first environment for as long as it lives.
  const given = Object.fromEntries(SETTING_NAMES.map((name) => [name, env[name]]));
  // A gateway that ends without reading them is noticed by its process id.
  child.stdin?.on('error', () => {}).end(JSON.stringify(given));
  let printed = '';
  child.stdout?.on('data', (chunk) => {
    printed += chunk;
  });
  return new Promise((resolve) => {
    child.once('error', () => resolve(0)).once('close', () => resolve(Number(printed) || 0));
  });
}
