import { resolve } from 'node:path';
import { GatewayError, StartupError } from '../../base/errors.js';
import { ProfileFiles } from '../../runners/terminal/profile-files.js';
import { ownFolder, ownSettings } from '../owner.js';
import { type Outcome, runExamples } from './run-examples.js';
import { ScratchGateway } from './scratch-gateway.js';

/** Prints a line for each profile. One that was asked for by name fails if it cannot be run. */
export async function testProfiles(asked: string[]): Promise<void> {
  const folder = ownFolder()
    ? (await ownSettings()).TERMINAL_PROFILES
    : resolve(process.env.TERMINAL_PROFILES || 'terminal-profiles');
  const files = new ProfileFiles(folder);
  const known = files.names();
  const unknown = asked.find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new StartupError(`There is no profile ${JSON.stringify(unknown)}. The profiles are ${known.join(', ')}.`);

  const names = asked.length > 0 ? [...new Set(asked)] : known;
  const width = Math.max(...names.map(({ length }) => length));
  const gateway = await ScratchGateway.start(folder);
  const interrupt = () => void gateway.close().finally(() => process.exit(130));
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  try {
    for (const [index, name] of names.entries()) {
      const { result, detail } = await outcomeOf(gateway, files, name, `test-${index}`);
      console.log(`${name.padEnd(width)}  ${result.padEnd(7)}  ${detail.replaceAll('\n', '\n    ')}`);
      if (result === 'failed' || (result === 'skipped' && asked.length > 0)) process.exitCode = 1;
    }
  } finally {
    await gateway.close();
  }
}

async function outcomeOf(
  gateway: ScratchGateway,
  files: ProfileFiles,
  name: string,
  session: string,
): Promise<Outcome> {
  try {
    const { examples } = files.get(name);
    if (!examples) return { result: 'skipped', detail: 'it has no examples' };
    return await runExamples(gateway.session(session), name, examples);
  } catch (error) {
    if (!(error instanceof GatewayError)) throw error;
    return { result: 'failed', detail: error.message };
  }
}
